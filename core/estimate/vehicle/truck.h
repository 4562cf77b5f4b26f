#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "core/estimate/vehicle/kalman.h"
#include "core/model/profile.h"

namespace strutd::vehicle {

/// What the filter takes from the profile for each axle; core/model/linkage.h explains the load paths.
struct TruckAxle {
  float x_m;
  float half_track_m;
  float half_base_m;  ///< To where the struts hold the body.
  float radius_m;
  float roll_centre_m;
  float unsprung_kg;  ///< A side.
  float tyre_m_per_n;
  float static_travel_m;
  float static_ratio;
  float cornering_per_rad;
  bool driven;
  bool rigid;
  float split;
  float side_slope;
  float side_slope_per_m;
  float lateral_kg;
  float traction_slope;
  float traction_slope_per_m;
  float forward_kg;
  std::size_t first_sensor;  ///< Its left wheel's; the right one's follows.
  float empty_load_n = 0;    ///< On a wheel. Heights count from where this puts the hub.
};

/// A sensor with the struts that it reads: one, or several that are linked. They hold the body at one point.
struct Corner {
  std::size_t wheel;  ///< The sensor's.
  float struts;
  float x_m;
  float right_m;
  float spread_m = 0;  ///< From that point to the furthest of them.
  float rod_area_m2;
  float coulomb_n;
  float coulomb_n_per_pa;
  float stroke_m;
  float full_column_m;  ///< Travel plus the gas's length.
};

/// Body and load as one mass. Moments are about the ground under x = 0, for a body that has not sunk or
/// leant.
struct Sprung {
  /// A first moment, and how it changes with the states that make it.
  struct Moment {
    float kg_m;
    float per_surplus_m;
    float per_offset_x_kg;
    float per_offset_z_kg;
    float per_body_angle_kg_m;
  };
  float mass_kg;
  float offset_kg;  ///< The mass that the offsets move.
  Moment forward;
  Moment up;
  float left_kg_m;
};

/// A profile, as the filter needs it. Vehicles of one kind share it.
struct Truck {
  explicit Truck(std::shared_ptr<const Profile> shared);

  /// One for all the vehicles with this profile.
  [[nodiscard]] static std::shared_ptr<const Truck> Shared(const std::shared_ptr<const Profile>& profile);

  /// The dump body and the load turn about the hinge.
  [[nodiscard]] Sprung SprungAt(const Kalman& state) const;

  [[nodiscard]] float WheelbaseM() const { return corners.front().x_m - corners.back().x_m; }

  std::shared_ptr<const Profile> profile;
  std::vector<TruckAxle> axles;
  std::vector<Corner> corners;  ///< Left and right in turn.
  DumpBody dump_body;           ///< One of usual proportions, if the profile has none.
  Imu imu;
  float body_kg;
  float empty_kg;
  /// Tells this kind of truck from others, whatever its sample rate and sensors: sums over its geometry and
  /// charges.
  std::array<float, 4> fingerprint{};
  float unsprung_x_kg_m = 0;
  float unsprung_up_kg_m = 0;
};

}  // namespace strutd::vehicle
