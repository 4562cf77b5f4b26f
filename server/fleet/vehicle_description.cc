#include "server/fleet/vehicle_description.h"

namespace strutd::server {

v1::VehicleDescription Describe(const VehicleInfo& vehicle) {
  v1::VehicleDescription description;
  description.set_vehicle_id(vehicle.id);
  description.set_profile(vehicle.profile->name);
  for (const std::string& name : vehicle.profile->WheelNames()) description.add_wheel_names(name);
  description.set_axle_count(vehicle.profile->axles.size());
  description.set_method(static_cast<v1::Method>(vehicle.method));
  description.set_lookahead_s(vehicle.lookahead_s);
  return description;
}

}  // namespace strutd::server
