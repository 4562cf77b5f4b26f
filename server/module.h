#pragma once

#include <string_view>
#include <vector>

#include "server/support/config/config.h"

namespace prometheus {
class Registry;
}

namespace strutd::server {

class AccessControl;
class Fleet;
class RpcRouter;

/// What the daemon offers its modules. All of it outlives them.
struct Services {
  Fleet& fleet;
  const AccessControl& access;
  RpcRouter& rpc;
  prometheus::Registry& metrics;
};

/// A part of the daemon with its own tables in the configuration. Its constructor opens nothing, and the main
/// thread makes every call. Modules start in order, before gRPC, and stop in reverse order, after it.
class Module {
 public:
  virtual ~Module() = default;

  /// The top-level keys of the configuration that it reads from Config::root.
  [[nodiscard]] virtual std::vector<std::string_view> Keys() const = 0;

  /// Throws InputError if its part of `config` is wrong. Changes nothing: this is all that --check-config
  /// runs, and a reload goes ahead only if every module passes.
  virtual void Check(const Config& config) const = 0;

  /// Throws if it cannot start, which ends the daemon with that message.
  virtual void Start(const Config& config, const Services& services) = 0;

  /// The fleet and access control already follow `config`. An exception is logged, and fails the reload's
  /// metric.
  virtual void Reload(const Config& config) = 0;

  /// Flushes and joins its threads within a second. Called if Start() returned.
  virtual void Stop() = 0;
};

}  // namespace strutd::server
