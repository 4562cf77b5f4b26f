#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/annotated_mutex.h"
#include "server/fleet/fleet.h"
#include "server/outputs/page/fleet_trails.h"
#include "server/outputs/page/site_settings.h"
#include "server/support/access/access_control.h"
#include "server/support/http/message.h"

namespace strutd::server {

class RecordStore;
class SurveyStore;

/// The page's routes, behind the same access rules as gRPC. All but Configure() is for one thread.
class Site {
 public:
  Site(Fleet& fleet, const AccessControl& access, RecordStore& store, SurveyStore& survey)
      : fleet_(fleet), access_(access), store_(store), survey_(survey), trails_(fleet) {}

  void Configure(SiteSettings settings);
  [[nodiscard]] HttpResponse Answer(const HttpRequest& request);
  void Sweep() { trails_.Sweep(); }

 private:
  [[nodiscard]] std::shared_ptr<const SiteSettings> Settings() const;
  /// For a route that waits for the store; empty for any other.
  [[nodiscard]] std::function<HttpResponse()> StoreRoute(const std::shared_ptr<const Identity>& caller,
                                                         const HttpRequest& request);
  [[nodiscard]] HttpResponse AnswerFleet(const Identity& caller, const HttpRequest& request);
  [[nodiscard]] HttpResponse AnswerVehicle(const std::string& vehicle_id, const HttpRequest& request);

  Fleet& fleet_;
  const AccessControl& access_;
  RecordStore& store_;
  SurveyStore& survey_;
  FleetTrails trails_;
  mutable Mutex mutex_;
  std::shared_ptr<const SiteSettings> settings_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
