#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/estimate/observer/strut_sparse.h"

// The observer's data, laid out for vectors: eight wheels make a block, and each quantity of a block is one
// 32-byte row. A block's spare lanes hold a copy of a real wheel's constants, and count for nothing.
namespace strutd::observer {

inline constexpr std::size_t kBlockWheels = 8;

struct alignas(32) Lanes : std::array<float, kBlockWheels> {};

/// Shared by every vehicle with the same profile, rate and look-ahead.
struct StrutConstants {
  Lanes present;            ///< 1 for a wheel, 0 for a spare lane.
  Lanes spare_pressure_pa;  ///< What a spare lane reads; 0 for a wheel.
  Lanes cooling;            ///< The share of its excess temperature that the gas loses in a period.
  Lanes gas_column_m;       ///< Over the scaled density: the gas volume as a length of rod.
  Lanes full_column_m;      ///< Travel plus gas column, at zero pressure.
  Lanes oil_m_per_pa;
  Lanes rod_area_m2;
  Lanes annulus_area_m2;
  Lanes stroke_m;
  Lanes coulomb_n;
  Lanes coulomb_n_per_pa;
  Lanes viscous_ns_per_m;
  Lanes reversal_speed_mps;
  std::array<Lanes, 4> ratio;  ///< The motion ratio, as a cubic in travel.
  std::array<Lanes, 14>
      transition;  ///< The smoother's, row by row: columns 1-2 of rows 0-2, and 1-4 of rows 3-4.
};

struct ChassisConstants {
  Lanes side;  ///< -1 left, +1 right, 0 spare.
  Lanes x_m;
  Lanes half_track_m;
  Lanes half_spring_base_m;
  Lanes static_travel_m;
  Lanes unsprung_mass_kg;
  Lanes tyre_m_per_n;
  /// A wheel carries  mean + split * (own - mean)  of its axle's two strut forces: 1, or for a solid axle its
  /// strut spacing over its track. Likewise `roll_mass_kg` turns (own - mean) acceleration into load.
  Lanes split;
  Lanes roll_mass_kg;
  Lanes spread;           ///< 1 / split
  Lanes axle_roll_per_n;  ///< A solid axle's roll for each newton of (own - mean) load.
  Lanes link_slope_tolerance;
  Lanes roll_per_sink;      ///< Body roll for each metre that this wheel's corner sinks.
  Lanes solid;              ///< 1 on a solid axle.
  Lanes link_slope;         ///< Roll centre height over half the track.
  Lanes link_slope_per_m;   ///< How that falls as the hub rises.
  Lanes unsprung_lever_kg;  ///< Load for each m/s2 of lateral acceleration, from the unsprung mass.
};

/// The oil's paths at the present temperature (see FlowPaths), by direction: 0 extension, 1 compression.
struct FlowLanes {
  std::array<Lanes, 2> laminar;
  std::array<Lanes, 2> quadratic;
  Lanes inertance;  ///< The mean of both: it is small, and a step at zero speed would only add noise.
  Lanes clearance;
};

/// What the filter knew on taking a sample; the smoother improves on it `lag` samples later.
struct PastSample {
  Lanes reading_m;  ///< The travel that the pressure implies.
  Lanes stiffness_pa_per_m;
  std::array<Lanes, 3> predicted_m;
};

struct BlockState {
  // Gas.
  Lanes density;  ///< Scaled as in nitrogen.h.
  Lanes temperature_k;
  Lanes charge_error;  ///< The share by which the strut holds more gas than its profile says.
  Lanes void_m3;       ///< Of vapour in the annulus.
  // Smoother.
  std::array<Lanes, 5> filter_m;
  Lanes trust;  ///< 0 while the newest reading is bad, so that the filter coasts.
  Lanes speed_error_mps;
  Lanes steady_variance_n2;  ///< The part of the load's variance that changes slowly.
  Lanes hop_load_n;          ///< The recent root mean square of the load that the wheel's hop makes.
  Lanes intensity;           ///< Of the smoother's driving noise, as the recent motion shows it.
  Lanes tuning;  ///< The ratio for which the smoother was last selected; 0 if it has just started.
  FlowLanes flow;
  // From the strut step to the chassis step.
  Lanes ratio;
  Lanes support_n;              ///< The strut's force, at the wheel.
  Lanes hub_acceleration_mps2;  ///< Relative to the body.
  Lanes hub_rise_m;             ///< Towards the body, from where it stands when empty.
  Lanes travel_error_m;         ///< A standard deviation.
  Lanes variance_n2;
  // From one chassis step to the next.
  Lanes bypass_n;       ///< Load that the links carry past the strut.
  Lanes steady_load_n;  ///< Without the unsprung mass's inertia.
  Lanes axle_roll_rad;  ///< Of a solid axle, right side down.
  Lanes sink_m;         ///< Of the body at this corner: strut and tyre together.
  // Sums since the last slow step.
  Lanes sum_acceleration_squared;
  Lanes sum_innovation_squared_m2;
  Lanes sum_sink_m;
  Lanes mean_sink_m;      ///< Over the last whole interval.
  Lanes hub_noise_m2ps4;  ///< The variance that the sensor's noise gives hub_acceleration_mps2.
};

/// One vehicle's smoother memory. Each array is by block, and within a block by age or by gain.
struct SmootherMemory {
  std::vector<Lanes> gains;
  std::vector<PastSample> past;      ///< A ring of lag + 1.
  std::vector<Lanes> innovations_m;  ///< The same ring twice over, so that any window of it is contiguous.
  std::size_t newest = 0;
  SparseLanes sparse{};
};

/// The body, as the chassis step needs and updates it.
struct BodyState {
  // Set by the slow step.
  float per_mass = 0;
  float per_roll_inertia = 0;
  float per_pitch_inertia = 0;
  float centre_x_m = 0;
  float lateral_moment_kgm = 0;      ///< Overturning moment about the ground for each m/s2.
  float lean_moment_nm_per_rad = 0;  ///< From the centre of gravity moving outwards as the body rolls.
  float lateral_gain = 0;            ///< m/s2 a sample for each N m of unexplained roll moment.
  float link_curvature = 1;          ///< Over that of ChassisConstants::link_slope_per_m.
  float offset_moment_nm = 0;        ///< From a load that lies off centre.
  float lateral_variance = 0;        ///< Of the lateral acceleration, in g^2.
  float heave_variance =
      0;  ///< In (m/s2)^2: a changing payload passes for acceleration until the weight follows.
          // Followed at every sample.
  float weight_n = 0;
  float pitch_moment_nm = 0;
  float lateral_mps2 = 0;
  float roll_rad = 0;
  // Sums since the last slow step.
  float sum_weight_n = 0;
  float sum_pitch_moment_nm = 0;
  float sum_lateral_mps2 = 0;
};

}  // namespace strutd::observer
