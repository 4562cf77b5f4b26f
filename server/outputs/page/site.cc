#include "server/outputs/page/site.h"

#include <algorithm>

#include "core/embedded_file.h"
#include "core/survey/report_text.h"
#include "server/fleet/vehicle_request.h"
#include "server/outputs/page/page_data.h"
#include "server/outputs/page/survey_routes.h"
#include "server/store/record_store.h"
#include "strutd/v1/records.pb.h"

namespace strutd {
std::span<const EmbeddedFile> WebAssets();
}

namespace strutd::server {
namespace {

constexpr int kRecentRecords = 50;

HttpResponse AnswerAsset(std::string_view path) {
  if (path == "/shift_report.css")
    return OkResponse("text/css; charset=utf-8", std::string(survey::ReportStyle()));
  const EmbeddedFile* file = path.starts_with('/')
                                 ? FindEmbeddedFile(WebAssets(), path == "/" ? "index.html" : path.substr(1))
                                 : nullptr;
  if (file == nullptr) return TextResponse(404, "there is no such page");
  const std::string_view type = file->name.ends_with(".js")    ? "text/javascript; charset=utf-8"
                                : file->name.ends_with(".css") ? "text/css; charset=utf-8"
                                : file->name.ends_with(".svg") ? "image/svg+xml"
                                                               : "text/html; charset=utf-8";
  return OkResponse(type, std::string(file->content));
}

/// One vehicle's records, or the alerts of all. A browser that has fallen behind gets the latest afresh.
HttpResponse AnswerRecords(RecordStore& store, const Identity& caller, const std::string& vehicle_id,
                           const std::string& cursor) {
  v1::RecordQuery query;
  query.mutable_filter()->set_vehicle_id(vehicle_id);
  if (vehicle_id.empty()) {
    query.mutable_filter()->set_type(v1::RECORD_TYPE_EVENT);
    query.mutable_filter()->set_min_severity(v1::SEVERITY_CAUTION);
    // One bad stretch of road gives enough severe hits to bury every other alert.
    for (int kind = v1::EventKind_MIN; kind <= v1::EventKind_MAX; ++kind) {
      if (kind == v1::EVENT_KIND_SEVERE_HIT) continue;
      query.mutable_filter()->add_event_kinds(static_cast<v1::EventKind>(kind));
    }
  }
  query.set_page_size(2 * kRecentRecords);
  const auto may_read = [&](std::string_view id) { return caller.MayRead(id); };
  if (!cursor.empty()) {
    query.set_cursor(cursor);
    const v1::RecordPage page = store.Read(query, may_read);
    if (page.gaps().empty() && !page.more()) return JsonResponse(RecordsJson(page, false));
  }
  query.set_latest(kRecentRecords);
  return JsonResponse(RecordsJson(store.Read(query, may_read), true));
}

bool Serves(const HostRule& rule, const std::string& name) {
  return rule.any || IsFixedHost(name) || std::ranges::count(rule.names, name) > 0;
}

}  // namespace

void Site::Configure(SiteSettings settings) {
  const MutexLock lock(mutex_);
  settings_ = std::make_shared<const SiteSettings>(std::move(settings));
}

std::shared_ptr<const SiteSettings> Site::Settings() const {
  const MutexLock lock(mutex_);
  return settings_;
}

HttpResponse Site::Answer(const HttpRequest& request) {
  const auto settings = Settings();
  if (const std::string host = HostName(request.host); !Serves(settings->hosts, host)) {
    return TextResponse(
        421, fmt::format("the page is not served as {}: use the daemon's address, or add the name to "
                         "web.allowed_hosts",
                         Quoted(host)));
  }
  // Each request is checked anew, so a reload withdraws access at once.
  const auto caller = access_.Authenticate({TokenIn(request.authorization), request.certificate_names});
  if (!caller) return TextResponse(401, "credentials are missing or wrong; give your token as the password");

  const std::string_view path = request.Path();
  if (path == "/api/fleet") return AnswerFleet(*caller, request);
  if (path == "/api/vehicle" || path == "/api/records") {
    const std::string vehicle_id = request.Parameter("id");
    if (!vehicle_id.empty() && !caller->MayRead(vehicle_id))
      return TextResponse(403, "you may not see this vehicle");
    if (path == "/api/vehicle") return AnswerVehicle(vehicle_id, request);
  }
  HttpResponse response;
  if (auto answer = StoreRoute(caller, request)) {
    response.deferred = [answer = std::move(answer)] {
      try {
        return answer();
      } catch (const sql::Error& error) {
        return TextResponse(503, fmt::format("cannot read the store: {}", error.what()));
      }
    };
  } else {
    response = AnswerAsset(path);
    response.image_origin = settings->tiles.origin;
  }
  return response;
}

std::function<HttpResponse()> Site::StoreRoute(const std::shared_ptr<const Identity>& caller,
                                               const HttpRequest& request) {
  const std::string_view path = request.Path();
  if (path == "/api/records") {
    return [=, this] {
      return AnswerRecords(store_, *caller, request.Parameter("id"), request.Parameter("cursor"));
    };
  }
  if (path == "/api/roads") return [=, this] { return AnswerRoads(survey_, *caller, Settings()->tiles); };
  if (path == "/api/report") return [=, this] { return AnswerReport(survey_, *caller, request); };
  if (path == "/api/incidents") return [=, this] { return AnswerIncidents(survey_, *caller); };
  if (path == "/api/incident") {
    return [=, this] { return AnswerIncident(survey_, *caller, *fleet_.CurrentConfig(), request); };
  }
  return nullptr;
}

HttpResponse Site::AnswerFleet(const Identity& caller, const HttpRequest& request) {
  trails_.KeepRecording();
  std::vector<VehicleSummary> fleet;
  fleet_.ForEachStatus([&](const VehicleStatus& status) {
    if (caller.MayRead(status.info->id)) fleet.push_back(Summarise(status, trails_.PeakLtr(status.info->id)));
  });
  std::ranges::sort(fleet, IsRiskier);
  return JsonResponse(FleetJson(fleet, request.Parameter("search")));
}

HttpResponse Site::AnswerVehicle(const std::string& vehicle_id, const HttpRequest& request) {
  const std::optional<VehicleStatus> status = fleet_.Status(vehicle_id);
  if (vehicle_id.empty() || !status) return TextResponse(404, "the daemon knows no such vehicle just now");
  trails_.KeepRecording();
  const auto config = fleet_.CurrentConfig();
  const VehicleConfig& settings = ConfigOf(*config, vehicle_id);
  return JsonResponse(
      VehicleJson(*status, settings.thresholds, trails_.After(vehicle_id, request.Parameter("cursor"))));
}

}  // namespace strutd::server
