#pragma once

#include <memory>
#include <string>

#include "client/connection.h"
#include "core/model/profile.h"

namespace strutd::cli {

/// A daemon estimates with its own profiles, but a sender needs one too, to read or simulate samples.
struct SharedProfile {
  std::string name;  ///< What the daemon calls it.
  std::shared_ptr<const Profile> profile;
  bool is_local = false;  ///< If not, the files that it names are out of reach.
};

/// `name_or_path` is a file or any profile that the daemon has. If it is empty, the vehicle's own is asked
/// for, and the result has no profile if the daemon does not know the vehicle. Throws InputError or RpcError.
[[nodiscard]] SharedProfile AgreeOnProfile(const client::Connection& connection,
                                           const std::string& vehicle_id, const std::string& name_or_path);

}  // namespace strutd::cli
