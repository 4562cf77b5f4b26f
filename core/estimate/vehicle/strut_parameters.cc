#include "core/estimate/vehicle/strut_parameters.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/estimate/vehicle/tuning.h"

namespace strutd::vehicle {
namespace {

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
               std::vector<double>(2 * truck.corners.size())},
      truck_(&truck),
      offset_sd_pa_(kTuning.sensor_offset_sd_share * static_cast<float>(truck.profile->sensor.full_scale_pa)),
      level_sinks_m_(truck.corners.size()),
      covariance_(evidence.matrix.size()) {}

void StrutParameters::Observe(const Readings& readings, const Supports& supports, const Balance& balance,
                              const Kalman& state, float step_s) {
  const std::vector<Corner>& corners = truck_->corners;
  const std::size_t count = corners.size();
  WheelValues sinks_m{};   // If each strut held the profile's gas.
  WheelValues swings_m{};  // Their part that is not lasting.
  WheelValues lengths_m{};
  WheelValues gas_m_per_n{};
  WheelValues stiffnesses{};
  WheelValues beliefs{};
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t wheel = corners[i].wheel;
    const TruckAxle& axle = truck_->axles[wheel / 2];
    const float ratio = readings.ratio[wheel];
    const float rise_m = 2 * (readings.travel_m[wheel] - axle.static_travel_m) / (ratio + axle.static_ratio);
    sinks_m[i] = balance.sinks_m[i] - supports[i].rise_m + rise_m;
    Follow(level_sinks_m_[i], sinks_m[i], step_s, watched_s_);
    swings_m[i] = sinks_m[i] - level_sinks_m_[i];
    lengths_m[i] = std::max(corners[i].full_column_m - readings.travel_m[wheel], 1e-3F) / ratio;
    gas_m_per_n[i] =
        lengths_m[i] / (kTuning.gas_index * readings.pressure_pa[wheel] * corners[i].rod_area_m2 * ratio);
    stiffnesses[i] = corners[i].struts / (gas_m_per_n[i] + axle.tyre_m_per_n);
    // What a stop carries is inferred from the very flatness that is in question here.
    const float hidden_m = state[kHidden + i] * axle.tyre_m_per_n;
    beliefs[i] = supports[i].blind ? 1e-6F : 1 / (1 + Square(hidden_m / kTuning.unevenness_sd_m));
  }
  watched_s_ = std::min(watched_s_ + step_s, kTuning.gate_trend_s);

  // The road's twist is the noise here, but it also works the struts, and would pass for a wrong charge. So
  // take the lengths that they would have on flat ground, under the same weight and moments.
  const Plane untwisted = PlaneFit(corners, stiffnesses).Through(swings_m);
  std::array<float, 2 * kMaxWheels> slopes_m{};
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t wheel = corners[i].wheel;
    const float twist_n = (swings_m[i] - untwisted.At(corners[i])) * stiffnesses[i] / corners[i].struts;
    const float area_m2 = corners[i].rod_area_m2 * readings.ratio[wheel];
    const float length_m = lengths_m[i] + twist_n * gas_m_per_n[i];
    const float pressure_pa =
        std::max(readings.pressure_pa[wheel] - twist_n / area_m2, readings.pressure_pa[wheel] / 2);
    slopes_m[i] = kTuning.charge_sd * length_m;
    slopes_m[count + i] =
        offset_sd_pa_ * (length_m / pressure_pa + area_m2 * truck_->axles[wheel / 2].tyre_m_per_n);
  }

  const PlaneFit fit(corners, beliefs);
  const Plane plane = fit.Through(sinks_m);
  const double keep = 1 - step_s / kTuning.charge_memory_s;
  const float weight =
      step_s / kTuning.twist_s /
      (Square(kTuning.unevenness_sd_m) * (1 + Square(state[kLateral] / kTuning.twisting_turn_mps2)));
  const std::size_t size = 2 * count;
  for (std::size_t i = 0; i < count; ++i) {
    const float misfit_m = sinks_m[i] - plane.At(corners[i]);
    const Plane pull = fit.PullOf(i);
    for (std::size_t row = i; row < size; row += count) {
      const float slope_m = weight * slopes_m[row];
      evidence.vector[row] = keep * evidence.vector[row] + slope_m * beliefs[i] * misfit_m;
      double* entries = &evidence.matrix[row * size];
      for (std::size_t j = 0; j < count; ++j) {
        const float share_m = slope_m * beliefs[j] * ((i == j ? 1.0F : 0.0F) - pull.At(corners[j]));
        entries[j] = keep * entries[j] + share_m * slopes_m[j];
        entries[count + j] = keep * entries[count + j] + share_m * slopes_m[count + j];
      }
    }
  }
}

void StrutParameters::Solve(Supports& supports, VehicleState& out) {
  const std::size_t count = truck_->corners.size();
  const std::size_t size = 2 * count;
  std::ranges::copy(evidence.matrix, covariance_.begin());
  for (std::size_t i = 0; i < size; ++i) covariance_[i * (size + 1)] += 1;
  Invert(covariance_, size);

  // Dividing a parameter's own prior out of its posterior leaves what the data say if it alone may be
  // anything.
  std::array<double, 2 * kMaxWheels> means{};
  std::array<double, 2 * kMaxWheels> alone{};
  std::array<double, 2 * kMaxWheels> alone_sd{};
  std::size_t suspect = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) means[i] += covariance_[i * size + j] * evidence.vector[j];
    const double variance = covariance_[i * (size + 1)];
    const bool known = variance > 0 && variance < 1 - 1e-9;
    alone[i] = known ? means[i] / (1 - variance) : 0;
    alone_sd[i] = known ? std::sqrt(variance / (1 - variance)) : std::numeric_limits<double>::infinity();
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
