#include "server/fleet/vehicle_request.h"

#include "server/support/limits/refusal.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

std::shared_ptr<const Profile> ChooseProfile(const Config& config, const std::string& name,
                                             const VehicleInfo* live) {
  const std::string& wanted = name.empty() && live ? live->profile->name : name;
  if (const auto found = config.profiles.find(wanted); found != config.profiles.end()) return found->second;
  // A reload may have withdrawn the profile, which is no reason to stop watching the truck.
  if (live && live->profile->name == wanted) return live->profile;
  const std::string cause = name.empty()
                                ? "the vehicle is not configured, so settings.profile must name a profile"
                                : fmt::format("there is no profile {}", Quoted(name));
  throw Refusal(Reason::kUnknownProfile,
                fmt::format("{}; the daemon has {}", cause, ListProfileNames(config)));
}

}  // namespace

const VehicleConfig& ConfigOf(const Config& config, const std::string& vehicle_id) {
  const auto found = config.vehicles.find(vehicle_id);
  return found == config.vehicles.end() ? config.defaults : found->second;
}

VehicleInfo Resolve(const Config& config, const std::string& vehicle_id, const VehicleRequest& request,
                    const VehicleInfo* live) {
  const VehicleConfig& own = ConfigOf(config, vehicle_id);
  if (own.profile && !request.profile.empty() && request.profile != own.profile->name) {
    throw Refusal(
        Reason::kUnknownProfile,
        fmt::format("the vehicle is configured with profile {}, not {}; leave settings.profile empty",
                    Quoted(own.profile->name), Quoted(request.profile)));
  }
  return {vehicle_id, own.profile ? own.profile : ChooseProfile(config, request.profile, live),
          request.method.value_or(own.method), request.lookahead_s.value_or(own.lookahead_s)};
}

std::string ListProfileNames(const Config& config) {
  constexpr std::size_t kMaxBytes = 1000;
  std::string names;
  for (const std::string& name : config.shared_profiles) {
    if (names.size() > kMaxBytes) return names + " and more";
    names += (names.empty() ? "" : ", ") + name;
  }
  return names;
}

}  // namespace strutd::server
