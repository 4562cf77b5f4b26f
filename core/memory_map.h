#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace strutd {

/// Where one vehicle's state lies. A large fleet's state does not fit the processor's cache, and fetching a
/// vehicle's a line at a time costs more than estimating its batch; so a caller that knows which vehicle
/// comes next asks for all of it at once. A map that has gone stale is harmless: nothing is ever read through
/// it.
class MemoryMap {
 public:
  template <typename T>
  void Add(const T& object) {
    AddBytes(&object, sizeof(T));
  }

  template <typename T>
  void Add(const std::vector<T>& elements) {
    AddBytes(elements.data(), elements.size() * sizeof(T));
  }

  void AddBytes(const void* start, std::size_t bytes) {
    if (bytes == 0) return;
    const auto address = reinterpret_cast<std::uintptr_t>(start);
    const Range added{address / kLineBytes * kLineBytes, address + std::min(bytes, kMaxRangeBytes)};
    for (std::size_t index = 0; index < count_; ++index) {
      Range& range = ranges_[index];
      if (added.begin > range.end + kLineBytes || range.begin > added.end + kLineBytes) continue;
      range = {std::min(range.begin, added.begin), std::max(range.end, added.end)};
      return;
    }
    if (count_ < ranges_.size()) ranges_[count_++] = added;
  }

  void Prefetch() const {
    for (std::size_t index = 0; index < count_; ++index) {
      for (std::uintptr_t line = ranges_[index].begin; line < ranges_[index].end; line += kLineBytes) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the address is only a hint.
        __builtin_prefetch(reinterpret_cast<const void*>(line));
        asm volatile("");  // GCC drops a loop that only prefetches.
      }
    }
  }

 private:
  static constexpr std::size_t kLineBytes = 64;
  /// The processor finds the rest of a longer run by itself.
  static constexpr std::size_t kMaxRangeBytes = 4096;

  struct Range {
    std::uintptr_t begin;
    std::uintptr_t end;
  };

  std::size_t count_ = 0;
  std::array<Range, 24> ranges_;
};

}  // namespace strutd
