#include "core/estimate/vehicle/strut_parameters.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

WheelValues Ones() {
  WheelValues ones{};
  ones.fill(1);
  return ones;
}

/// In place, by Gauss-Jordan; the matrix is positive definite, so it needs no pivoting.
void Invert(std::vector<double>& matrix, std::size_t size) {
  for (std::size_t pivot = 0; pivot < size; ++pivot) {
    double* pivot_row = &matrix[pivot * size];
    const double per_pivot = 1 / pivot_row[pivot];
    pivot_row[pivot] = 1;
    for (std::size_t column = 0; column < size; ++column) pivot_row[column] *= per_pivot;
    for (std::size_t row = 0; row < size; ++row) {
      if (row == pivot) continue;
      double* entries = &matrix[row * size];
      const double factor = entries[pivot];
      entries[pivot] = 0;
      for (std::size_t column = 0; column < size; ++column) entries[column] -= factor * pivot_row[column];
    }
  }
}

}  // namespace

StrutParameters::StrutParameters(const Truck& truck)
    : evidence{std::vector<double>(4 * truck.corners.size() * truck.corners.size()),
               std::vector<double>(2 * truck.corners.size() + 2 * (1 + 3 * truck.corners.size()))},
      truck_(&truck),
      offset_sd_pa_(kTuning.sensor_offset_sd_share * static_cast<float>(truck.profile->sensor.full_scale_pa)),
      fit_(truck.corners, Ones()),
      recent_(3 * truck.corners.size()),
      covariance_(evidence.matrix.size()) {}

std::span<double> StrutParameters::Level(bool laden) {
  const std::size_t size = 1 + recent_.size();
  return std::span(evidence.vector).last(laden ? size : 2 * size).first(size);
}

StrutParameters::Sight StrutParameters::Look(const Readings& readings, const Supports& supports,
                                             const Balance& balance, float step_s) {
  const std::vector<Corner>& corners = truck_->corners;
  const std::size_t count = corners.size();
  Sight sight{};
  WheelValues swings_m{};  // The part of the sinks that is not lasting.
  WheelValues lengths_m{};
  WheelValues gas_m_per_n{};
  WheelValues stiffnesses{};
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t wheel = corners[i].wheel;
    const TruckAxle& axle = truck_->axles[wheel / 2];
    const float ratio = readings.ratio[wheel];
    const float rise_m = 2 * (readings.travel_m[wheel] - axle.static_travel_m) / (ratio + axle.static_ratio);
    // As if each strut held the profile's gas.
    const float sink_m = sight[2 * count + i] = balance.sinks_m[i] - supports[i].rise_m + rise_m;
    Follow(recent_[2 * count + i], sink_m, step_s, watched_s_);
    swings_m[i] = sink_m - recent_[2 * count + i];
    lengths_m[i] = std::max(corners[i].full_column_m - readings.travel_m[wheel], 1e-3F) / ratio;
    gas_m_per_n[i] =
        lengths_m[i] / (kTuning.gas_index * readings.pressure_pa[wheel] * corners[i].rod_area_m2 * ratio);
    stiffnesses[i] = corners[i].struts / (gas_m_per_n[i] + axle.tyre_m_per_n);
  }

  // The road's twist is the noise here, but it also works the struts, and would pass for a wrong charge. So
  // take the lengths that they would have on flat ground, under the same weight and moments.
  const Plane untwisted = PlaneFit(corners, stiffnesses).Through(swings_m);
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t wheel = corners[i].wheel;
    const float twist_n = (swings_m[i] - untwisted.At(corners[i])) * stiffnesses[i] / corners[i].struts;
    const float area_m2 = corners[i].rod_area_m2 * readings.ratio[wheel];
    const float length_m = lengths_m[i] + twist_n * gas_m_per_n[i];
    const float pressure_pa =
        std::max(readings.pressure_pa[wheel] - twist_n / area_m2, readings.pressure_pa[wheel] / 2);
    sight[i] = kTuning.charge_sd * length_m;
    sight[count + i] =
        offset_sd_pa_ * (length_m / pressure_pa + area_m2 * truck_->axles[wheel / 2].tyre_m_per_n);
    for (const std::size_t at : {i, count + i}) Follow(recent_[at], sight[at], step_s, watched_s_);
  }
  watched_s_ = std::min(watched_s_ + step_s, kTuning.swing_s);
  return sight;
}

void StrutParameters::Observe(const Readings& readings, const Supports& supports, const Balance& balance,
                              const Kalman& state, float step_s) {
  if (readings.blind != 0) return;
  // What a stop carries is inferred from the very flatness that is in question here.
  float doubt = 1 + Square(state[kLateral] / kTuning.twisting_turn_mps2);
  for (std::size_t i = 0; i < truck_->corners.size(); ++i) {
    const float hidden_m = state[kHidden + i] * truck_->axles[truck_->corners[i].wheel / 2].tyre_m_per_n;
    doubt += Square(hidden_m / kTuning.unevenness_sd_m);
  }
  const float seconds = step_s / doubt;
  const double keep = 1 - step_s / kTuning.charge_memory_s;
  const bool laden = state[kSurplus] > kTuning.laden_level_share * truck_->empty_kg;
  Level(!laden)[0] *= keep;
  const std::span<double> level = Level(laden);
  level[0] = std::min(level[0] + seconds, double{kTuning.level_s});

  Sight sight = Look(readings, supports, balance, step_s);
  for (std::size_t i = 0; i < recent_.size(); ++i) {
    level[1 + i] += seconds / level[0] * (sight[i] - level[1 + i]);
    sight[i] -= recent_[i];
  }
  // Swings fade as fast as the level follows, so that both show a fault at the same size.
  Add(sight, seconds, 1 - seconds / kTuning.level_s, evidence.matrix, evidence.vector);
}

void StrutParameters::Add(const Sight& sight, float seconds, double keep, std::span<double> matrix,
                          std::span<double> vector) const {
  const std::vector<Corner>& corners = truck_->corners;
  const std::size_t count = corners.size();
  const std::size_t size = 2 * count;
  WheelValues sinks_m{};
  std::copy_n(&sight[size], count, sinks_m.begin());
  const Plane plane = fit_.Through(sinks_m);
  const float weight = seconds / kTuning.twist_s / Square(kTuning.unevenness_sd_m);
  for (std::size_t i = 0; i < count; ++i) {
    const float misfit_m = sinks_m[i] - plane.At(corners[i]);
    const Plane pull = fit_.PullOf(i);
    for (std::size_t row = i; row < size; row += count) {
      const double slope_m = weight * sight[row];
      vector[row] = keep * vector[row] + slope_m * misfit_m;
      double* entries = &matrix[row * size];
      for (std::size_t j = 0; j < count; ++j) {
        const double share_m = slope_m * ((i == j ? 1.0F : 0.0F) - pull.At(corners[j]));
        entries[j] = keep * entries[j] + share_m * sight[j];
        entries[count + j] = keep * entries[count + j] + share_m * sight[count + j];
      }
    }
  }
}

void StrutParameters::Solve(Supports& supports, VehicleState& out) {
  const std::size_t count = truck_->corners.size();
  const std::size_t size = 2 * count;
  std::ranges::copy(evidence.matrix, covariance_.begin());
  std::array<double, 2 * kMaxWheels> sums{};
  std::copy_n(evidence.vector.begin(), size, sums.begin());
  for (const bool laden : {false, true}) {
    const std::span<const double> level = Level(laden);
    Sight sight{};
    std::ranges::transform(level.subspan(1), sight.begin(),
                           [](double mean) { return static_cast<float>(mean); });
    Add(sight, static_cast<float>(level[0]), 1, covariance_, sums);
  }
  for (std::size_t i = 0; i < size; ++i) covariance_[i * (size + 1)] += 1;
  Invert(covariance_, size);

  // Dividing a parameter's own prior out of its posterior leaves what the data say if it alone may be
  // anything. With its tolerance added, the one that stands out most is the one whose freedom explains most.
  std::array<double, 2 * kMaxWheels> means{};
  std::array<double, 2 * kMaxWheels> alone{};
  std::array<double, 2 * kMaxWheels> alone_sd{};
  std::size_t suspect = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) means[i] += covariance_[i * size + j] * sums[j];
    const double variance = covariance_[i * (size + 1)];
    const bool known = variance > 0 && variance < 1 - 1e-9;
    alone[i] = known ? means[i] / (1 - variance) : 0;
    alone_sd[i] = known ? std::sqrt(1 / (1 - variance)) : std::numeric_limits<double>::infinity();
    if (std::abs(alone[i] / alone_sd[i]) > std::abs(alone[suspect] / alone_sd[suspect])) suspect = i;
  }
  // A true fault is far outside its tolerance, and must not be spread over the sound struts.
  const double faulty = std::clamp(std::abs(alone[suspect] / alone_sd[suspect]) - kTuning.fault_sd, 0.0, 1.0);
  const double shift = faulty * (alone[suspect] - means[suspect]) / covariance_[suspect * (size + 1)];
  for (std::size_t i = 0; i < count; ++i) {
    const double error = kTuning.charge_sd * (means[i] + shift * covariance_[i * size + suspect]);
    const double variance = std::clamp(covariance_[i * (size + 1)], 0.0, 1.0);
    supports.SetCharge(i, static_cast<float>(std::clamp(error, -0.9, 0.9)),
                       kTuning.charge_sd * static_cast<float>(std::sqrt(variance)));
  }
  for (std::size_t wheel = 0; wheel < 2 * truck_->axles.size(); ++wheel) {
    const std::size_t i = truck_->axles[wheel / 2].first_sensor + wheel % 2;
    out.charge_error.value[wheel] = kTuning.charge_sd * static_cast<float>(alone[i]);
    out.charge_error.sd[wheel] = kTuning.charge_sd * static_cast<float>(alone_sd[i]);
    out.sensor_offset_pa.value[wheel] = offset_sd_pa_ * static_cast<float>(alone[count + i]);
    out.sensor_offset_pa.sd[wheel] = offset_sd_pa_ * static_cast<float>(alone_sd[count + i]);
  }
}

}  // namespace strutd::vehicle
