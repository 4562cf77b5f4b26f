#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <vector>

#include "core/estimate/vehicle/state.h"

namespace strutd::vehicle {

/// Rows are worked through in whole chunks, which compile to vector instructions.
inline constexpr std::size_t kChunk = 8;
[[nodiscard]] constexpr std::size_t WholeChunks(std::size_t states) {
  return (states + kChunk - 1) / kChunk * kChunk;
}
inline constexpr std::size_t kMaxStates = WholeChunks(kHidden + kMaxWheels);

/// One scalar equation, linearised at the predicted state:  residual = sum(slope * correction) + noise.
class Row {
 public:
  struct Term {
    Term() = default;
    Term(std::size_t of_state, float by) : state(of_state), slope(by) {}
    std::uint32_t state;
    float slope;
  };

  Row() = default;
  Row(float measured_less_predicted, std::initializer_list<Term> terms) {
    Set(measured_less_predicted, terms);
  }

  void Set(float measured_less_predicted, std::initializer_list<Term> terms) {
    residual = measured_less_predicted;
    size_ = terms.size();
    std::copy_n(terms.begin(), terms.size(), terms_.begin());
  }
  void Add(std::size_t state, float slope) {
    if (slope != 0) terms_[size_++] = {state, slope};
  }
  [[nodiscard]] float SlopeOf(std::size_t state) const;
  [[nodiscard]] std::span<const Term> Terms() const { return {terms_.data(), size_}; }

  float residual = 0;

 private:
  std::uint32_t size_ = 0;
  std::array<Term, kMaxStates - kChunk> terms_;  ///< A few common states, and the rare ones.
};

/// A mean and its covariance, updated by one sparse equation at a time. Within a step, updates gather in a
/// correction and leave the mean alone, so that all rows stay linearised at one point.
class Kalman {
 public:
  explicit Kalman(std::size_t hidden_states);

  [[nodiscard]] float operator[](std::size_t state) const { return mean_[state]; }
  [[nodiscard]] float Correction(std::size_t state) const { return correction_[state]; }
  [[nodiscard]] float Variance(std::size_t state) const { return At(*this, state, state); }
  [[nodiscard]] float Variance(const Row& row) const;
  /// What the updates so far leave of the row's residual.
  [[nodiscard]] float Innovation(const Row& row) const;

  /// Leaves the rare states out of all work while they are zero.
  void UseRare(bool used) { rare_used_ = used; }

  /// Updates allow for these states' doubt, but do not change them (Schmidt's filter).
  void Hold(std::size_t state, bool held) { free_[state] = held ? 0 : 1; }

  // Prediction.
  /// Starts a state anew, independent of the others.
  void Restart(std::size_t state, float mean, float variance);
  void Shift(std::size_t state, float change) { mean_[state] += change; }
  void Widen(std::size_t state, float variance) { At(*this, state, state) += variance; }
  /// Multiplies a state's distance from `origin` by `factor`.
  void Shrink(std::size_t state, float factor, float origin = 0);
  /// Forgets a `share` of what is known, towards a prior: one step of a Gauss-Markov process.
  void Relax(std::size_t state, float share, float prior_mean, float prior_sd);
  /// state += factor * source
  void Integrate(std::size_t state, std::size_t source, float factor);

  // Correction.
  void Update(const Row& row, float noise_variance);
  /// An inequality: a state that the corrections take past a bound is measured to be at it.
  void Confine(std::size_t state, float low, float high);
  /// Adds the correction to the mean.
  void Commit();
  /// Bounds the mean, and leaves the other states alone.
  void Clamp(std::size_t state, float low, float high) { mean_[state] = std::clamp(mean_[state], low, high); }

  /// False if rounding or absurd input has spoiled the filter. It also drops covariances that are fading into
  /// denormal numbers, which are slow.
  [[nodiscard]] bool Tidy();

  /// The common states' covariance, and the rare ones'.
  [[nodiscard]] std::array<std::span<const float>, 2> Blocks() const {
    return {std::span(common_[0].data(), kFirstRare * kFirstRare),
            std::span(rare_).subspan(kFirstRare * rare_count_)};
  }

 private:
  struct alignas(64) CommonColumns : std::array<float, kFirstRare> {};

  template <typename Self>
  static auto At(Self& self, std::size_t row, std::size_t column) -> decltype(self.mean_[0]) {
    return column < kFirstRare ? self.common_[row][column]
                               : self.rare_[row * self.rare_count_ + column - kFirstRare];
  }
  [[nodiscard]] std::size_t Size() const { return rare_used_ ? kFirstRare + rare_count_ : kFirstRare; }
  /// Calls `visit` with each state in use. The common ones unroll.
  template <typename Visit>
  void ForEachState(Visit visit) const;
  template <bool kRare>
  void UpdateWith(const Row& row, float noise_variance);

  // The covariance's columns, row by row. Those in use most of the time fill whole cache lines.
  std::vector<CommonColumns> common_;
  std::vector<float> rare_;
  std::size_t rare_count_;
  bool rare_used_ = false;
  std::array<float, kMaxStates> mean_{};
  std::array<float, kMaxStates> correction_{};
  std::array<float, kMaxStates> free_;  ///< 0 for a state that is held, else 1.
};

}  // namespace strutd::vehicle
