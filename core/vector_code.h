#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

// Tools for the few functions that run for every sample.

/// Compiles a function and all that it calls within its folder as one piece, and again for processors with
/// AVX2 and FMA. Mark its rare callees [[gnu::noinline]]. Sanitizers start too late for the choice between
/// the two.
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define STRUTD_HOT [[gnu::flatten, gnu::target_clones("arch=x86-64-v3", "default")]]
#else
#define STRUTD_HOT
#endif

namespace strutd {

/// Four lanes, which every processor works on at once. A comparison gives -1 in the lanes where it holds.
using FourFloats = float __attribute__((vector_size(16)));
using FourInts = std::int32_t __attribute__((vector_size(16)));
inline constexpr std::size_t kFourLanes = 4;

template <typename Four, typename Value>
[[nodiscard]] inline Four LoadFour(const Value* values) {
  static_assert(sizeof(Four) == kFourLanes * sizeof(Value));
  Four four;
  std::memcpy(&four, values, sizeof four);
  return four;
}

template <typename Four, typename Value>
inline void StoreFour(Four four, Value* values) {
  static_assert(sizeof(Four) == kFourLanes * sizeof(Value));
  std::memcpy(values, &four, sizeof four);
}

template <typename Four>
[[nodiscard]] inline Four Lesser(Four a, Four b) {
  return a < b ? a : b;
}

[[nodiscard]] inline FourFloats Magnitude(FourFloats values) {
  return __builtin_bit_cast(FourFloats, __builtin_bit_cast(FourInts, values) & 0x7fffffff);
}

/// A bit for each lane in which a comparison held.
[[nodiscard]] inline std::uint32_t BitsOf(FourInts held) {
#ifdef __SSE__
  return __builtin_ia32_movmskps(__builtin_bit_cast(FourFloats, held));
#else
  return (held[0] & 1) | (held[1] & 2) | (held[2] & 4) | (held[3] & 8);
#endif
}

}  // namespace strutd
