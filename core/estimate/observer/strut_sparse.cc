#include "core/estimate/observer/strut_sparse.h"

#include <algorithm>

#include "core/estimate/observer/observer_model.h"

namespace strutd::observer {
namespace {

constexpr std::size_t kOrder = SmootherBank::kStates;
constexpr std::size_t kMotions = SmootherBank::kSmoothedStates;
using StateRow = SmootherBank::Row;

/// After unbroken readings for this long, and this many, the covariance is steady again: a strut's filter is
/// faster than wheel hop.
constexpr float kSteadyAfterS = 0.1F;
constexpr int kSteadyAfterReadings = 8;

/// With C, since the sensor reads the travel plus its own lag.
double Reading(const StateRow& row) { return row[0] + row[3]; }

/// row <- row A'. Nothing depends on the travel but itself, and the motion does not depend on the sensor.
void Propagate(const SmootherBank::Square& a, StateRow& row) {
  const auto from_motion = [&](std::size_t state) { return a[state][1] * row[1] + a[state][2] * row[2]; };
  const auto from_sensor = [&](std::size_t state) { return a[state][3] * row[3] + a[state][4] * row[4]; };
  row = {row[0] + from_motion(0), from_motion(1), from_motion(2), from_motion(3) + from_sensor(3),
         from_motion(4) + from_sensor(4)};
}

/// What a reading does to anything that is correlated with the state.
class Correction {
 public:
  explicit Correction(const SmootherBank::Square& covariance) {
    std::ranges::transform(covariance, with_reading_.begin(), Reading);
    per_variance_ = 1 / (Reading(with_reading_) + SmootherBank::kUnfilteredNoiseShare);
  }

  /// Takes out of `correlation` what the reading explains, and returns the gain on the innovation.
  double Apply(StateRow& correlation) const {
    const double gain = Reading(correlation) * per_variance_;
    for (std::size_t state = 0; state < kOrder; ++state) correlation[state] -= gain * with_reading_[state];
    return gain;
  }

 private:
  StateRow with_reading_{};
  double per_variance_;
};

/// P <- A P A' + Q, kept symmetric against rounding.
void Predict(const SmootherBank& bank, float tuning, SmootherBank::Square& covariance) {
  for (StateRow& row : covariance) Propagate(bank.ExactTransition(), row);
  SmootherBank::Square next = bank.Noise(tuning);
  for (std::size_t row = 0; row < kOrder; ++row) {
    StateRow moved{covariance[0][row], covariance[1][row], covariance[2][row], covariance[3][row],
                   covariance[4][row]};
    Propagate(bank.ExactTransition(), moved);
    for (std::size_t column = 0; column <= row; ++column)
      next[column][row] = next[row][column] += moved[column];
  }
  covariance = next;
}

}  // namespace

void SparseLanes::Step(const ObserverModel& model, ObserverState& state, std::size_t wheel, bool read) {
  const SmootherBank& bank = model.axles[wheel / 2].smoothers;
  const std::size_t index = wheel / kBlockWheels;
  const std::size_t i = wheel % kBlockWheels;
  const std::size_t window = model.window;
  const std::size_t now = state.smoother.newest;
  BlockState& block = state.blocks[index];
  PastSample* past = &state.smoother.past[index * window];
  Correlation* correlations = &correlations_[wheel * window];
  Lane& lane = lanes_[wheel];
  // A lane that has just been settled still has the gains of the lowest tuning that it may get.
  const float noise_m = model.noise_pa / past[now].stiffness_pa_per_m[i];
  const float tuning =
      block.tuning[i] > 0 ? block.tuning[i] : model.axles[wheel / 2].design_intensity / (noise_m * noise_m);

  const bool starts = (active_ >> wheel & 1) == 0;
  if (starts) lane = {bank.SteadyPrior(tuning), 0};
  active_ |= 1U << wheel;
  std::copy_n(lane.covariance.begin(), kMotions, correlations[now].begin());
  const Correction correction(lane.covariance);
  // The window's older instants are as the steady filter left them.
  for (std::size_t age = 1, later = now; starts && age < window; ++age) {
    const std::size_t slot = (later == 0 ? window : later) - 1;
    correlations[slot] = correlations[later];
    for (StateRow& row : correlations[slot]) {
      correction.Apply(row);
      Propagate(bank.ExactTransition(), row);
    }
    later = slot;
  }

  if (read) {
    const double innovation_m = past[now].reading_m[i] - block.filter_m[0][i] - block.filter_m[3][i];
    const auto correct = [&](StateRow& correlation, Lanes& value_m) {
      value_m[i] += static_cast<float>(correction.Apply(correlation) * innovation_m);
    };
    for (std::size_t row = 0; row < kOrder; ++row) correct(lane.covariance[row], block.filter_m[row]);
    for (std::size_t slot = 0; slot < window; ++slot) {
      for (std::size_t row = 0; row < kMotions; ++row)
        correct(correlations[slot][row], past[slot].predicted_m[row]);
    }
    block.sum_innovation_squared_m2[i] += static_cast<float>(innovation_m * innovation_m);
  }
  for (std::size_t slot = 0; slot < window; ++slot) {
    for (StateRow& row : correlations[slot]) Propagate(bank.ExactTransition(), row);
  }
  Predict(bank, tuning, lane.covariance);

  lane.read_in_a_row = read ? lane.read_in_a_row + 1 : 0;
  if (lane.read_in_a_row > std::max(kSteadyAfterReadings, static_cast<int>(kSteadyAfterS * model.rate_hz)))
    Release(wheel);
}

}  // namespace strutd::observer
