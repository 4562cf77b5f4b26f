#include "core/estimate/vehicle/kalman.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/vector_code.h"

namespace strutd::vehicle {
namespace {

static_assert(kFirstRare % kChunk == 0);

/// to += factor * from, in whole chunks.
inline void AddScaled(float* __restrict to, const float* __restrict from, float factor, std::size_t size) {
#pragma GCC unroll 2
  for (std::size_t start = 0; start < size; start += kChunk) {
    for (std::size_t i = 0; i < kChunk; ++i) to[start + i] += factor * from[start + i];
  }
}

}  // namespace

float Row::SlopeOf(std::size_t state) const {
  for (const Term& term : Terms()) {
    if (term.state == state) return term.slope;
  }
  return 0;
}

Kalman::Kalman(std::size_t hidden_states)
    : common_(WholeChunks(kHidden + hidden_states)),
      rare_(common_.size() * (common_.size() - kFirstRare)),
      rare_count_(common_.size() - kFirstRare) {
  free_.fill(1);
}

template <typename Visit>
void Kalman::ForEachState(Visit visit) const {
#pragma GCC unroll 16
  for (std::size_t state = 0; state < kFirstRare; ++state) visit(state);
  for (std::size_t state = kFirstRare; state < Size(); ++state) visit(state);
}

float Kalman::Variance(const Row& row) const {
  float variance = 0;
  for (const Row::Term& first : row.Terms()) {
    for (const Row::Term& second : row.Terms())
      variance += first.slope * At(*this, first.state, second.state) * second.slope;
  }
  return std::max(variance, 0.0F);
}

float Kalman::Innovation(const Row& row) const {
  float innovation = row.residual;
  for (const Row::Term& term : row.Terms()) innovation -= term.slope * correction_[term.state];
  return innovation;
}

void Kalman::Restart(std::size_t state, float mean, float variance) {
  // A rare state must be zero before it falls out of use.
  const bool rare_used = std::exchange(rare_used_, rare_used_ || state >= kFirstRare);
  common_[state] = {};
  if (rare_used_) std::fill_n(&At(*this, state, kFirstRare), rare_count_, 0.0F);
  ForEachState([&](std::size_t other) { At(*this, other, state) = 0; });
  rare_used_ = rare_used;
  mean_[state] = mean;
  correction_[state] = 0;
  At(*this, state, state) = variance;
}

void Kalman::Shrink(std::size_t state, float factor, float origin) {
  mean_[state] = origin + factor * (mean_[state] - origin);
  for (float& covariance : common_[state]) covariance *= factor;
  for (std::size_t other = kFirstRare; other < Size(); ++other) At(*this, state, other) *= factor;
  ForEachState([&](std::size_t other) { At(*this, other, state) *= factor; });
}

void Kalman::Relax(std::size_t state, float share, float prior_mean, float prior_sd) {
  Shrink(state, 1 - share, prior_mean);
  Widen(state, share * (2 - share) * Square(prior_sd));
}

void Kalman::Integrate(std::size_t state, std::size_t source, float factor) {
  mean_[state] += factor * mean_[source];
  AddScaled(common_[state].data(), common_[source].data(), factor, kFirstRare);
  if (rare_used_)
    AddScaled(&At(*this, state, kFirstRare), &At(*this, source, kFirstRare), factor, rare_count_);
  At(*this, state, state) += factor * At(*this, state, source);
  ForEachState([&](std::size_t other) { At(*this, other, state) = At(*this, state, other); });
}

// Without the rare states, the vectors stay in registers.
template <bool kRare>
void Kalman::UpdateWith(const Row& row, float noise_variance) {
  const std::size_t rare_count = kRare ? rare_count_ : 0;
  const std::size_t size = kFirstRare + rare_count;
  CommonColumns* const common = common_.data();
  using Vector = std::array<float, kRare ? kMaxStates : kFirstRare>;
  Vector root{};  // P H', until it is scaled.
  for (const Row::Term& term : row.Terms()) {
    AddScaled(root.data(), common[term.state].data(), term.slope, kFirstRare);
    if constexpr (kRare)
      AddScaled(&root[kFirstRare], &rare_[term.state * rare_count], term.slope, rare_count);
  }
  const Vector spread = root;
  float variance = 0;
  float innovation = row.residual;
  for (const Row::Term& term : row.Terms()) {
    if (term.state >= size) continue;
    variance += term.slope * spread[term.state];
    innovation -= term.slope * correction_[term.state];
  }
  // In single precision, one update may not shrink a variance by more than this and keep it positive.
  constexpr float kMargin = 1 + 1e-4F;
  const float per_sd = 1 / std::sqrt(kMargin * std::abs(variance) + noise_variance);

  // As the product of one vector with itself, the change keeps the covariance symmetric to the last bit.
  Vector free_root;
#pragma GCC unroll 2
  for (std::size_t start = 0; start < root.size(); start += kChunk) {
    for (std::size_t state = start; state < start + kChunk; ++state) {
      root[state] *= per_sd;
      free_root[state] = free_[state] * root[state];
    }
  }
  AddScaled(correction_.data(), free_root.data(), per_sd * innovation, size);
  const Vector factors = root;
  const auto subtract = [&](std::size_t state, const Vector& from) {
    AddScaled(common[state].data(), from.data(), -factors[state], kFirstRare);
    if constexpr (kRare)
      AddScaled(&rare_[state * rare_count], &from[kFirstRare], -factors[state], rare_count);
  };
  const auto update = [&](std::size_t state) {
    std::bit_cast<std::uint32_t>(free_[state]) != 0 ? subtract(state, root) : subtract(state, free_root);
  };
  if constexpr (kRare) {
    for (std::size_t state = 0; state < size; ++state) update(state);
  } else {
#pragma GCC unroll 16
    for (std::size_t state = 0; state < kFirstRare; ++state) update(state);
  }
}

STRUTD_HOT void Kalman::Update(const Row& row, float noise_variance) {
  rare_used_ ? UpdateWith<true>(row, noise_variance) : UpdateWith<false>(row, noise_variance);
}

void Kalman::Confine(std::size_t state, float low, float high) {
  const float value = mean_[state] + correction_[state];
  const float shift = std::min(std::max(value, low), high) - value;
  if (shift == 0 || !(Variance(state) > 0)) return;
  constexpr float kGive = 1e-3F;
  Update({correction_[state] + shift, {{state, 1}}}, kGive * Variance(state));
}

void Kalman::Commit() {
  AddScaled(mean_.data(), correction_.data(), 1, Size());
  std::fill_n(correction_.begin(), kFirstRare, 0.0F);
  if (rare_used_) std::fill_n(&correction_[kFirstRare], rare_count_, 0.0F);
}

bool Kalman::Tidy() {
  constexpr float kNegligible = 1e-14F;
  const auto drop_negligible = [](float& value) { value = std::abs(value) < kNegligible ? 0 : value; };
  bool sound = true;
  for (std::size_t state = 0; state < Size(); ++state) {
    sound = sound && Variance(state) >= 0 && std::isfinite(mean_[state] + Variance(state));
    drop_negligible(mean_[state]);
    for (float& covariance : common_[state]) drop_negligible(covariance);
  }
  if (rare_used_) std::ranges::for_each(rare_, drop_negligible);
  return sound;
}

}  // namespace strutd::vehicle
