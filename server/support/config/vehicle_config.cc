#include "server/support/config/vehicle_config.h"

#include <set>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "server/support/limits/refusal.h"
#include "server/support/limits/vehicle_id.h"

namespace strutd::server {
namespace {

/// Reads each file once, and gives equal profiles one object: vehicles then share its tables, and a reload
/// disturbs only those whose profile has changed.
class ProfilePool {
 public:
  ProfilePool(std::filesystem::path folder, const Config* previous) : folder_(std::move(folder)) {
    if (!previous) return;
    for (const auto& [name, profile] : previous->profiles) Intern(profile);
    for (const auto& [id, vehicle] : previous->vehicles) Intern(vehicle.profile);
  }

  std::shared_ptr<const Profile> Load(const std::string& name_or_path, const TomlTable& table,
                                      std::string_view key) {
    std::shared_ptr<const Profile>& profile = by_reference_[name_or_path];
    try {
      if (!profile) profile = Intern(LoadProfile(name_or_path, folder_));
    } catch (const InputError& error) {
      table.Fail(key, error.what());
    }
    return profile;
  }

 private:
  std::shared_ptr<const Profile> Intern(const std::shared_ptr<const Profile>& profile) {
    const Content content{profile->source, profile->can ? profile->can->dbc.string() : ""};
    return by_content_.try_emplace(content, profile).first->second;
  }

  /// The text, and where its relative path leads.
  using Content = std::pair<std::string_view, std::string>;

  std::filesystem::path folder_;
  std::map<std::string, std::shared_ptr<const Profile>> by_reference_;
  std::map<Content, std::shared_ptr<const Profile>> by_content_;
};

void ReadEstimation(const TomlTable& table, VehicleConfig& vehicle) {
  if (table.Has("method")) {
    const std::string name = table.String("method");
    try {
      vehicle.method = ParseMethod(name);
    } catch (const InputError& error) {
      table.Fail("method", error.what());
    }
  }
  if (table.Has("lookahead_ms"))
    vehicle.lookahead_s = table.Number("lookahead_ms", 0, 1e3 * kMaxLookaheadS) / 1e3;
}

void ReadFleet(Config& config) {
  constexpr double kMonthS = 30 * 86'400;
  const TomlTable table = config.root.Table("fleet");
  table.AllowOnly({"method", "lookahead_ms", "silent_after_s", "expire_after_s", "save_interval_s"});
  ReadEstimation(table, config.defaults);
  config.silent_after_s = table.Number("silent_after_s", 0.1, kMonthS, config.silent_after_s);
  config.expire_after_s = table.Number("expire_after_s", 0.1, kMonthS, config.expire_after_s);
  config.save_interval_s = table.Number("save_interval_s", 0.1, 3600, config.save_interval_s);
  config.silent_after_s = std::min(config.silent_after_s, config.expire_after_s);
  config.defaults.thresholds = ReadMonitorThresholds(config.root.Table("monitor"));
}

void ReadNamedProfiles(Config& config, ProfilePool& pool) {
  for (const std::string& name : BuiltInProfileNames()) {
    config.profiles[name] = pool.Load(name, config.root, "profiles");
  }
  std::set<std::string> listed;
  for (const std::string& path : config.root.Strings("profiles")) {
    const auto profile = pool.Load(path, config.root, "profiles");
    if (!listed.insert(profile->name).second) {
      config.root.Fail("profiles", fmt::format("two of these profiles are named {}", Quoted(profile->name)));
    }
    config.profiles[profile->name] = profile;
  }
}

void ReadVehicle(const TomlTable& table, ProfilePool& pool, Config& config) {
  table.AllowOnly({"id", "profile", "method", "lookahead_ms", "monitor"});
  const std::string id = table.String("id");
  try {
    CheckVehicleId(id, config.limits.id_bytes);
  } catch (const Refusal& refusal) {
    table.Fail("id", refusal.what());
  }
  VehicleConfig vehicle = config.defaults;
  const std::string profile = table.String("profile");
  const auto named = config.profiles.find(profile);
  vehicle.profile = named != config.profiles.end() ? named->second : pool.Load(profile, table, "profile");
  ReadEstimation(table, vehicle);
  vehicle.thresholds = ReadMonitorThresholds(table.Table("monitor"), config.defaults.thresholds);
  if (!config.vehicles.emplace(id, std::move(vehicle)).second) {
    table.Fail("id", fmt::format("there is already a vehicle {}", Quoted(id)));
  }
}

}  // namespace

void ReadVehicleConfig(Config& config, const Config* previous) {
  ProfilePool pool(config.root.File().parent_path(), previous);
  ReadFleet(config);
  ReadNamedProfiles(config, pool);
  for (const auto& [name, profile] : config.profiles) config.shared_profiles.insert(name);
  for (const TomlTable& table : config.root.Tables("vehicle")) ReadVehicle(table, pool, config);
  for (const auto& [id, vehicle] : config.vehicles)
    config.profiles.emplace(vehicle.profile->name, vehicle.profile);
}

}  // namespace strutd::server
