#include <array>

#include "server/outputs/metrics/collectors.h"

namespace strutd::server {
namespace {

/// The series that each vehicle has to itself.
class VehicleSeries {
 public:
  void Add(const VehicleStatus& status) {
    const MetricLabels vehicle = {{"vehicle", status.info->id}};
    up_.Add(status.state != VehicleState::kOffline && status.state != VehicleState::kSilent ? 1 : 0, vehicle);
    // From the start, so that a vehicle's first warning shows as an increase.
    warnings_.Add(status.rollover_warnings, vehicle);
    if (status.state == VehicleState::kOffline) return;
    idle_.Add(status.idle_s, vehicle);
    // A backlog raises no live alarm. A silent vehicle keeps its last values: it may be lying on its side.
    if (status.latest && !status.backlog) AddEstimate(*status.info->profile, *status.latest, vehicle);
  }

  void MoveTo(MetricFamilies& families) {
    for (FamilyBuilder* family :
         {&up_, &idle_, &warnings_, &load_, &force_, &ltr_, &level_, &payload_, &faults_, &flags_}) {
      family->MoveTo(families);
    }
  }

 private:
  void AddEstimate(const Profile& profile, const Estimate& latest, const MetricLabels& vehicle) {
    int faulty = 0;
    for (std::size_t wheel = 0; wheel < latest.wheel_count; ++wheel) {
      if ((latest.wheel_flags[wheel] & flag::kBadReading) != 0) ++faulty;
      if (!profile.IsBench())
        load_.Add(latest.load_n[wheel], {vehicle[0], {"wheel", profile.WheelName(wheel)}});
    }
    faults_.Add(faulty, vehicle);
    flags_.Add(latest.flags, vehicle);
    if (profile.IsBench()) {
      force_.Add(latest.force_n[0], vehicle);
      return;
    }
    ltr_.Add(latest.ltr, vehicle);
    level_.Add(static_cast<int>(latest.rollover_level), vehicle);
    payload_.Add(1e3 * latest.payload_kg, vehicle);
  }

  FamilyBuilder up_{"strutd_vehicle_up", "1 while the vehicle's samples are arriving."};
  FamilyBuilder idle_{"strutd_vehicle_idle_seconds", "Time since the vehicle's last sample arrived."};
  FamilyBuilder warnings_{"strutd_vehicle_rollover_warnings_total", "Rollover warnings raised live."};
  FamilyBuilder load_{"strutd_vehicle_wheel_load_newtons", "The latest vertical load on a wheel."};
  FamilyBuilder force_{"strutd_vehicle_strut_force_newtons", "The latest force of a strut on a bench."};
  FamilyBuilder ltr_{"strutd_vehicle_ltr", "The latest load transfer ratio, positive in a left turn."};
  FamilyBuilder level_{"strutd_vehicle_rollover_level", "0 none, 1 caution, 2 warning."};
  FamilyBuilder payload_{"strutd_vehicle_payload_grams", "The latest payload."};
  FamilyBuilder faults_{"strutd_vehicle_sensor_faults",
                        "Sensors whose latest reading is missing or impossible."};
  FamilyBuilder flags_{"strutd_vehicle_flags", "The latest estimate's flags, as a mask."};
};

}  // namespace

void CollectVehicles(const Fleet& fleet, MetricFamilies& families) {
  const auto config = fleet.CurrentConfig();
  // Configured vehicles come first, so that no stranger's id can push one out.
  std::size_t configured_places = std::min(config->metrics.max_vehicles, config->vehicles.size());
  std::size_t other_places = config->metrics.max_vehicles - configured_places;

  VehicleSeries series;
  std::array<std::size_t, kVehicleStateNames.size()> by_state{};
  std::array<std::size_t, 3> by_level{};
  std::size_t with_faults = 0;
  std::size_t without_series = 0;
  fleet.ForEachStatus([&](const VehicleStatus& status) {
    ++by_state[static_cast<std::size_t>(status.state)];
    if (status.latest && status.IsCurrent()) {
      ++by_level[static_cast<std::size_t>(status.latest->rollover_level)];
      if ((status.latest->flags & flag::kBadReading) != 0) ++with_faults;
    }
    std::size_t& places = config->vehicles.contains(status.info->id) ? configured_places : other_places;
    if (places == 0) {
      ++without_series;
      return;
    }
    --places;
    series.Add(status);
  });

  FamilyBuilder vehicles("strutd_vehicles", "Configured and live vehicles.");
  for (std::size_t state = 1; state < by_state.size(); ++state) {
    vehicles.Add(by_state[state], {{"state", std::string(kVehicleStateNames[state])}});
  }
  vehicles.MoveTo(families);
  FamilyBuilder("strutd_vehicles_at_rollover_level", "Live vehicles at a rollover level, in the whole fleet.")
      .Add(by_level[1], {{"level", "caution"}})
      .Add(by_level[2], {{"level", "warning"}})
      .MoveTo(families);
  FamilyBuilder("strutd_vehicles_with_sensor_fault", "Live vehicles with a bad reading, in the whole fleet.")
      .Add(with_faults)
      .MoveTo(families);
  FamilyBuilder("strutd_vehicles_without_series", "Vehicles beyond metrics.max_vehicles.")
      .Add(without_series)
      .MoveTo(families);
  series.MoveTo(families);
}

}  // namespace strutd::server
