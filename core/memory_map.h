#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace strutd {

/// Where one vehicle's state lies. A large fleet's state does not fit the processor's cache, and fetching a
/// vehicle's a line at a time costs more than estimating its batch; so a caller that knows which vehicle
/// comes next asks for it beforehand. A map that has gone stale is harmless: nothing is ever read through it.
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
    const std::uintptr_t first = address / kLineBytes;
    const std::uintptr_t end = (address + std::min(bytes, kMaxRangeBytes) - 1) / kLineBytes + 1;
    const std::uintptr_t last_piece = std::max(first + kPieceLines, end) - kPieceLines;
    for (std::uintptr_t line = first; line < end && count_ < pieces_.size(); line += kPieceLines)
      pieces_[count_++] = std::min(line, last_piece) * kLineBytes;
  }

  void Prefetch() const { Prefetcher(*this).FetchRest(); }

  /// Asks for a map a little at a time, between other work. A processor drops the requests of a long burst.
  class Prefetcher {
   public:
    Prefetcher() = default;
    /// `map` must outlive its use.
    explicit Prefetcher(const MemoryMap& map) : next_(map.pieces_.data()), end_(next_ + map.count_) {}

    void FetchSome() {
      constexpr std::ptrdiff_t kPiecesAtOnce = 3;
      for (const auto* const stop = next_ + std::min(kPiecesAtOnce, end_ - next_); next_ != stop;)
        FetchPiece();
    }

    void FetchRest() {
      while (next_ != end_) FetchPiece();
    }

   private:
    void FetchPiece() {
      const std::uintptr_t piece = *next_++;
#pragma GCC unroll 4
      for (std::size_t line = 0; line < kPieceLines; ++line) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the address is only a hint.
        __builtin_prefetch(reinterpret_cast<const void*>(piece + line * kLineBytes));
      }
      asm volatile("");  // GCC drops a loop that only prefetches.
    }

    const std::uintptr_t* next_ = nullptr;
    const std::uintptr_t* end_ = nullptr;
  };

 private:
  static constexpr std::size_t kLineBytes = 64;
  static constexpr std::size_t kPieceLines = 4;
  /// The processor finds the rest of a longer run by itself.
  static constexpr std::size_t kMaxRangeBytes = 4096;

  std::size_t count_ = 0;
  std::array<std::uintptr_t, 111> pieces_;
};

}  // namespace strutd
