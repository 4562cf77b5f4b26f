#include <cstdlib>
#include <new>

#include "tests/core/can/fixtures.h"

namespace {
std::size_t allocation_count = 0;
}  // namespace

std::size_t strutd::can::AllocationCount() { return allocation_count; }

void* operator new(std::size_t bytes, const std::nothrow_t& /*unused*/) noexcept {
  ++allocation_count;
  return std::malloc(bytes + 1);
}

void* operator new(std::size_t bytes) {
  if (void* memory = operator new(bytes, std::nothrow)) return memory;
  throw std::bad_alloc();
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }
