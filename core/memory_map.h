#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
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

  template <typename T>
  void Add(std::span<T> elements) {
    AddBytes(elements.data(), elements.size_bytes());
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

  void Prefetch() const {
    for (std::size_t index = 0; index < count_; ++index) FetchPiece(pieces_[index]);
  }

  /// While it lives, FetchSome() on its thread works through a map, and its end fetches the rest. A processor
  /// drops the requests of a long burst, so they are best spread over other work.
  class Fetching {
   public:
    /// `map` may be null. It must outlive this.
    explicit Fetching(const MemoryMap* map) {
      if (map != nullptr) unfetched_ = std::span(map->pieces_).first(map->count_);
    }
    Fetching(const Fetching&) = delete;
    Fetching& operator=(const Fetching&) = delete;
    ~Fetching() {
      while (!unfetched_.empty()) FetchSome();
    }
  };

  static void FetchSome() {
    constexpr std::size_t kPiecesAtOnce = 3;
    const std::span<const std::uintptr_t> pieces = unfetched_;
    const std::size_t count = std::min(kPiecesAtOnce, pieces.size());
    unfetched_ = pieces.subspan(count);
    for (const std::uintptr_t piece : pieces.first(count)) FetchPiece(piece);
  }

 private:
  static constexpr std::size_t kLineBytes = 64;
  static constexpr std::size_t kPieceLines = 4;
  /// The processor finds the rest of a longer run by itself.
  static constexpr std::size_t kMaxRangeBytes = 4096;

  static void FetchPiece(std::uintptr_t piece) {
#pragma GCC unroll 4
    for (std::size_t line = 0; line < kPieceLines; ++line) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the address is only a hint.
      __builtin_prefetch(reinterpret_cast<const void*>(piece + line * kLineBytes));
    }
    asm volatile("");  // GCC drops a loop that only prefetches.
  }

  /// What this thread has yet to fetch.
  static constinit inline thread_local std::span<const std::uintptr_t> unfetched_{};

  std::size_t count_ = 0;
  std::array<std::uintptr_t, 111> pieces_;
};

}  // namespace strutd
