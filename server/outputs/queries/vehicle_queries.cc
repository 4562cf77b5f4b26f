#include "server/outputs/queries/vehicle_queries.h"

#include "proto/estimate_batch.h"
#include "server/fleet/vehicle_description.h"
#include "server/fleet/vehicle_request.h"
#include "server/outputs/queries/subscription_source.h"

namespace strutd::server {
namespace {

constexpr std::uint32_t kMaxPageSize = 1000;
/// A page token is this, and then the last id of the page before.
constexpr std::string_view kPageTokenPrefix = "after:";

void FillStatus(const VehicleStatus& status, v1::VehicleStatus& message) {
  *message.mutable_vehicle() = Describe(*status.info);
  message.set_state(static_cast<v1::VehicleState>(status.state));
  message.set_idle_s(status.idle_s);
  message.set_sample_rate_hz(status.sample_rate_hz);
  message.set_samples(status.samples);
  if (!status.latest) return;
  v1::EstimateBatch& latest = *message.mutable_latest();
  latest.set_vehicle_id(status.info->id);
  latest.set_period_s(status.sample_rate_hz > 0 ? 1 / status.sample_rate_hz : 0);
  latest.set_backlog(status.backlog);
  wire::AppendEstimate(*status.latest, wire::kAllFields, latest);
}

v1::ListVehiclesResponse ListVehicles(const Fleet& fleet, const Identity& caller,
                                      const v1::ListVehiclesRequest& request) {
  std::string_view after = request.page_token();
  if (!after.empty()) {
    if (!after.starts_with(kPageTokenPrefix)) {
      throw RpcError(RpcCode::kInvalidArgument, "page_token is not one that ListVehicles gave");
    }
    after.remove_prefix(kPageTokenPrefix.size());
  }
  const auto page_size =
      static_cast<int>(request.page_size() == 0 ? kMaxPageSize : std::min(request.page_size(), kMaxPageSize));
  v1::ListVehiclesResponse response;
  fleet.ForEachStatus([&](const VehicleStatus& status) {
    if (status.info->id <= after || !caller.MayRead(status.info->id)) return;
    if (response.vehicles_size() < page_size) {
      FillStatus(status, *response.add_vehicles());
    } else if (response.next_page_token().empty()) {
      response.set_next_page_token(std::string(kPageTokenPrefix) +
                                   response.vehicles(page_size - 1).vehicle().vehicle_id());
    }
  });
  return response;
}

/// A profile that belongs to configured vehicles alone holds their calibration, and is as private as they
/// are.
bool MayKnow(const Config& config, const Identity& caller, const std::shared_ptr<const Profile>& profile) {
  if (config.shared_profiles.contains(profile->name) && config.profiles.at(profile->name) == profile)
    return true;
  bool has_owner = false;
  for (const auto& [id, vehicle] : config.vehicles) {
    if (vehicle.profile != profile) continue;
    if (caller.MayRead(id) || caller.MaySend(id)) return true;
    has_owner = true;
  }
  return !has_owner;
}

std::shared_ptr<const Profile> FindProfile(const Fleet& fleet, const Identity& caller,
                                           const v1::GetProfileRequest& request) {
  const auto config = fleet.CurrentConfig();
  std::string missing;
  if (request.has_vehicle_id()) {
    const std::string& id = request.vehicle_id();
    if (!caller.MayRead(id) && !caller.MaySend(id)) {
      throw RpcError(
          RpcCode::kPermissionDenied,
          fmt::format("identity {} may neither read nor send vehicle {}", Quoted(caller.name), Quoted(id)));
    }
    if (const auto& profile = ConfigOf(*config, id).profile) return profile;
    // A sender may have named another vehicle's profile for its own.
    const auto status = fleet.Status(id);
    if (status && MayKnow(*config, caller, status->info->profile)) return status->info->profile;
    missing = fmt::format(fmt::runtime(status ? "vehicle {} runs on another vehicle's own profile"
                                              : "vehicle {} is neither configured nor live"),
                          Quoted(id));
  } else if (request.has_name()) {
    const auto found = config->profiles.find(request.name());
    if (found != config->profiles.end() && MayKnow(*config, caller, found->second)) return found->second;
    missing = "there is no profile " + Quoted(request.name());
  } else {
    throw RpcError(RpcCode::kInvalidArgument, "give a profile's name or a vehicle_id");
  }
  throw RpcError(RpcCode::kNotFound,
                 fmt::format("{}; the daemon's profiles are {}", missing, ListProfileNames(*config)));
}

}  // namespace

void AddVehicleQueries(RpcRouter& router, Fleet& fleet) {
  const std::string service = "/strutd.v1.EstimatorService/";

  RpcRouter::Route subscribe;
  subscribe.options.may_block = false;
  subscribe.open = std::bind_front(OpenSubscription, std::ref(fleet));
  router.Add(service + "Subscribe", std::move(subscribe));

  router.AddUnary<v1::ListVehiclesRequest, v1::ListVehiclesResponse>(
      service + "ListVehicles", std::bind_front(ListVehicles, std::cref(fleet)));

  router.AddUnary<v1::GetProfileRequest, v1::GetProfileResponse>(
      service + "GetProfile", [&fleet](const Identity& caller, const v1::GetProfileRequest& request) {
        const auto profile = FindProfile(fleet, caller, request);
        v1::GetProfileResponse response;
        response.set_name(profile->name);
        response.set_toml(profile->source);
        return response;
      });
}

}  // namespace strutd::server
