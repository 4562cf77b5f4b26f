#include <gtest/gtest.h>

#include <cstdlib>
#include <new>

#include "core/pipeline/pipeline.h"
#include "tests/core/recorded_drive.h"

namespace {

std::size_t allocations = 0;

void* CountedAllocation(std::size_t bytes, std::size_t alignment) {
  ++allocations;
  void* memory = std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

// Every allocation of this test program passes through these.
void* operator new(std::size_t bytes) { return CountedAllocation(bytes, alignof(std::max_align_t)); }
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  return CountedAllocation(bytes, static_cast<std::size_t>(alignment));
}
void* operator new(std::size_t bytes, const std::nothrow_t& /*unused*/) noexcept {
  return operator new(bytes);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}

namespace strutd {
namespace {

class FlagGatherer : public PipelineSink {
 public:
  void OnEstimate(const Estimate& estimate) override { flags |= estimate.flags; }
  void OnEvent(const Event& /*event*/) override { ++events; }
  Flags flags = 0;
  int events = 0;
};

TEST(Pipeline, AllocatesNothingEvenThroughGapsFaultsAndWarnings) {
  test::RecordedDrive drive("haul4", "fast-turn", {.load_share = 1});
  for (std::size_t row = 1000; row < 1400; ++row) drive.rows[row].pressure_pa[2] = kMissing;
  drive.rows.erase(drive.rows.begin() + 9000, drive.rows.begin() + 9500);
  drive.rows.erase(drive.rows.begin() + 2000, drive.rows.begin() + 2010);
  for (const Method method : {Method::kObserver, Method::kIterative, Method::kLookup}) {
    const std::size_t before_setup = allocations;
    Pipeline pipeline(drive.profile, {.method = method});
    FlagGatherer sink;
    const std::size_t before = allocations;
    ASSERT_GT(before, before_setup);
    for (std::size_t row = 0; row < drive.rows.size(); ++row) pipeline.Push(drive.SampleAt(row), sink);
    pipeline.Flush(sink);
    EXPECT_EQ(allocations, before) << MethodName(method);
    constexpr Flags kExercised = flag::kGap | flag::kSensorFault | flag::kEndStop;
    EXPECT_EQ(sink.flags & kExercised, kExercised) << MethodName(method);
    EXPECT_GT(sink.events, 0) << MethodName(method);
  }
}

}  // namespace
}  // namespace strutd
