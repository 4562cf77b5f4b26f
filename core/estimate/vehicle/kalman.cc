#include "core/estimate/vehicle/kalman.h"

#include <algorithm>
#include <cmath>

namespace strutd::vehicle {
namespace {

static_assert(kFirstRare % kChunk == 0);

/// to += factor * from
inline void AddScaled(float* __restrict to, const float* __restrict from, float factor, std::size_t size) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < kFirstRare; ++i) to[i] += factor * from[i];
  for (std::size_t start = kFirstRare; start < size; start += kChunk) {
#pragma GCC unroll 2
    for (std::size_t i = 0; i < kChunk; ++i) to[start + i] += factor * from[start + i];
  }
}

}  // namespace

float Row::SlopeOf(std::size_t state) const {
  float slope = 0;
  for (std::size_t term = 0; term < size_; ++term) slope += states_[term] == state ? slopes_[term] : 0;
  return slope;
}

Kalman::Kalman(std::size_t hidden_states)
    : stride_(WholeChunks(kHidden + hidden_states)), covariance_(stride_ * stride_) {
  free_.fill(1);
}

float Kalman::Variance(const Row& row) const {
  float variance = 0;
  for (std::size_t i = 0; i < row.size_; ++i) {
    const float* covariances = &covariance_[row.states_[i] * stride_];
    float sum = 0;
    for (std::size_t j = 0; j < row.size_; ++j) sum += covariances[row.states_[j]] * row.slopes_[j];
    variance += row.slopes_[i] * sum;
  }
  return std::max(variance, 0.0F);
}

float Kalman::Innovation(const Row& row) const {
  float innovation = row.residual;
  for (std::size_t term = 0; term < row.size_; ++term)
    innovation -= row.slopes_[term] * correction_[row.states_[term]];
  return innovation;
}

void Kalman::Restart(std::size_t state, float mean, float variance) {
  const std::size_t size = state < kFirstRare ? size_ : stride_;
  std::fill_n(&covariance_[state * stride_], size, 0.0F);
  for (std::size_t other = 0; other < size; ++other) covariance_[other * stride_ + state] = 0;
  mean_[state] = mean;
  correction_[state] = 0;
  Widen(state, variance);
}

void Kalman::Shrink(std::size_t state, float factor, float origin) {
  mean_[state] = origin + factor * (mean_[state] - origin);
  for (std::size_t other = 0; other < size_; ++other) {
    covariance_[state * stride_ + other] *= factor;
    covariance_[other * stride_ + state] *= factor;
  }
}

void Kalman::Relax(std::size_t state, float share, float prior_mean, float prior_sd) {
  Shrink(state, 1 - share, prior_mean);
  Widen(state, share * (2 - share) * Square(prior_sd));
}

void Kalman::Integrate(std::size_t state, std::size_t source, float factor) {
  mean_[state] += factor * mean_[source];
  float* row = &covariance_[state * stride_];
  AddScaled(row, &covariance_[source * stride_], factor, size_);
  row[state] += factor * row[source];
  for (std::size_t other = 0; other < size_; ++other) covariance_[other * stride_ + state] = row[other];
}

// With the usual size fixed, the vectors stay in registers.
template <std::size_t kCapacity>
void Kalman::UpdateWithin(const Row& row, float noise_variance) {
  const std::size_t size = kCapacity == kFirstRare ? kFirstRare : size_;
  const std::size_t stride = stride_;
  float* covariances = covariance_.data();
  std::array<float, kCapacity> root{};  // P H', until it is scaled.
  for (std::size_t term = 0; term < row.size_; ++term)
    AddScaled(root.data(), covariances + row.states_[term] * stride, row.slopes_[term], size);
  const std::array<float, kCapacity> spread = root;
  float variance = 0;
  for (std::size_t term = 0; term < row.size_; ++term)
    variance += row.states_[term] < size ? row.slopes_[term] * spread[row.states_[term]] : 0;
  // In single precision, one update may not shrink a variance by more than this and keep it positive.
  constexpr float kMargin = 1 + 1e-4F;
  const float per_sd = 1 / std::sqrt(kMargin * std::abs(variance) + noise_variance);

  // As the product of one vector with itself, the change keeps the covariance symmetric to the last bit.
  std::array<float, kCapacity> free_root;
#pragma GCC unroll 4
  for (std::size_t state = 0; state < kCapacity; ++state) {
    root[state] *= per_sd;
    free_root[state] = free_[state] * root[state];
  }
  AddScaled(correction_.data(), free_root.data(), per_sd * Innovation(row), size);
  for (std::size_t state = 0; state < size; ++state, covariances += stride) {
    if (free_[state] != 0) {
      AddScaled(covariances, root.data(), -root[state], size);
    } else {
      AddScaled(covariances, free_root.data(), -root[state], size);
    }
  }
}

void Kalman::Update(const Row& row, float noise_variance) {
  if (size_ == kFirstRare) return UpdateWithin<kFirstRare>(row, noise_variance);
  UpdateWithin<kMaxStates>(row, noise_variance);
}

void Kalman::Confine(std::size_t state, float low, float high) {
  const float value = mean_[state] + correction_[state];
  const float shift = std::min(std::max(value, low), high) - value;
  if (shift == 0 || !(Variance(state) > 0)) return;
  constexpr float kGive = 1e-3F;
  Update({correction_[state] + shift, {{state, 1}}}, kGive * Variance(state));
}

void Kalman::Commit() {
  AddScaled(mean_.data(), correction_.data(), 1, size_);
  std::fill_n(correction_.begin(), stride_, 0.0F);
}

bool Kalman::Tidy() {
  constexpr float kNegligible = 1e-14F;
  bool sound = true;
  for (std::size_t state = 0; state < size_; ++state) {
    sound = sound && Variance(state) >= 0 && std::isfinite(mean_[state] + Variance(state));
    if (std::abs(mean_[state]) < kNegligible) mean_[state] = 0;
    for (std::size_t start = 0; start < size_; start += kChunk) {
      float* chunk = &covariance_[state * stride_ + start];
      for (std::size_t i = 0; i < kChunk; ++i) chunk[i] = std::abs(chunk[i]) < kNegligible ? 0 : chunk[i];
    }
  }
  return sound;
}

}  // namespace strutd::vehicle
