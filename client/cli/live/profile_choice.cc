#include "client/cli/live/profile_choice.h"

#include <fmt/core.h>

#include <filesystem>
#include <optional>

#include "client/cli/common/input.h"
#include "client/queries.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

std::optional<client::ProfileText> ProfileOfVehicle(const client::Connection& connection,
                                                    const std::string& vehicle_id) {
  try {
    return client::GetVehicleProfile(connection, vehicle_id);
  } catch (const client::RpcError& error) {
    if (error.Code() != client::StatusCode::kNotFound) throw;
    return std::nullopt;
  }
}

SharedProfile FromDaemon(const client::ProfileText& text) {
  return {text.name, std::make_shared<const Profile>(ParseProfile(text.toml, "the daemon's profile"))};
}

}  // namespace

SharedProfile AgreeOnProfile(const client::Connection& connection, const std::string& vehicle_id,
                             const std::string& name_or_path) {
  const std::optional<client::ProfileText> own = ProfileOfVehicle(connection, vehicle_id);
  if (name_or_path.empty()) return own ? FromDaemon(*own) : SharedProfile{};

  const auto by_name = [&](const std::string& name) {
    return own && own->name == name ? *own : client::GetProfile(connection, name);
  };
  std::error_code ignored;
  const bool is_path = name_or_path.find('/') != std::string::npos || name_or_path.ends_with(".toml") ||
                       std::filesystem::is_regular_file(name_or_path, ignored);
  if (!is_path) return FromDaemon(by_name(name_or_path));

  const std::shared_ptr<const Profile> local = LoadProfile(name_or_path);
  const client::ProfileText remote = own && own->toml == local->source ? *own : by_name(local->name);
  if (remote.toml != local->source) {
    PrintNotes({fmt::format("the daemon estimates with its own profile {}, whose text differs from {}",
                            QuotedExcerpt(remote.name), Printable(name_or_path))});
  }
  return {remote.name, local, true};
}

}  // namespace strutd::cli
