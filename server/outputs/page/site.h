#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/fleet/fleet.h"
#include "server/outputs/page/fleet_trails.h"
#include "server/support/access/access_control.h"
#include "server/support/http/message.h"

namespace strutd::server {

class RecordStore;

/// Which Host headers are served. By pointing its own name at this machine, a foreign site could otherwise
/// have a visitor's browser read the fleet for it.
struct HostRule {
  bool any = false;
  std::vector<std::string> names;  ///< In lower case; besides localhost and numeric addresses.
};

/// The page's routes, behind the same access rules as gRPC. All but SetHostRule() is for one thread.
class Site {
 public:
  Site(Fleet& fleet, const AccessControl& access, RecordStore& store)
      : fleet_(fleet), access_(access), store_(store), trails_(fleet) {}

  void SetHostRule(HostRule rule);
  [[nodiscard]] HttpResponse Answer(const HttpRequest& request);
  void Sweep() { trails_.Sweep(); }

 private:
  [[nodiscard]] bool ServesHost(const std::string& name) const;
  [[nodiscard]] HttpResponse AnswerFleet(const Identity& caller, const HttpRequest& request);
  [[nodiscard]] HttpResponse AnswerVehicle(const std::string& vehicle_id, const HttpRequest& request);

  Fleet& fleet_;
  const AccessControl& access_;
  RecordStore& store_;
  FleetTrails trails_;
  mutable std::mutex host_mutex_;
  HostRule host_rule_;
};

}  // namespace strutd::server
