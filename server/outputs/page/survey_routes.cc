#include "server/outputs/page/survey_routes.h"

#include <charconv>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/survey/report_text.h"
#include "server/fleet/vehicle_request.h"
#include "server/outputs/page/page_data.h"
#include "server/outputs/page/playback.h"
#include "server/outputs/survey/survey_store.h"
#include "strutd/v1/survey_service.pb.h"

namespace strutd::server {
namespace {

constexpr std::string_view kCsvType = "text/csv; charset=utf-8";

VehiclePredicate ReadableBy(const Identity& caller) {
  return [&caller](std::string_view id) { return caller.MayRead(id); };
}

/// 0 if it is absent.
std::uint16_t CountParameter(const HttpRequest& request, std::string_view name) {
  const std::string text = request.Parameter(name);
  std::uint16_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (!text.empty() && (error != std::errc() || *end != 0 || count > 10'000)) {
    throw InputError(fmt::format("{} must be a whole number from 0 to 10000", name));
  }
  return count;
}

survey::Period PeriodOf(const HttpRequest& request, const survey::Calendar& calendar) {
  const std::int64_t now_ns = NowSinceEpochNs();
  survey::PeriodChoice choice;
  choice.shifts_ago = CountParameter(request, "shifts_ago");
  if (const std::int64_t days = CountParameter(request, "days"); days > 0) {
    // Whole shifts, up to the end of the present one.
    choice.end_ns = calendar.ShiftAt(now_ns).period.end_ns;
    choice.start_ns = calendar.ShiftAt(now_ns, days * calendar.Plan().shifts.size() - 1).period.start_ns;
  }
  if (const std::string from = request.Parameter("from"); !from.empty())
    choice.start_ns = calendar.Parse(from);
  if (const std::string to = request.Parameter("to"); !to.empty()) choice.end_ns = calendar.Parse(to);
  return calendar.Resolve(choice, now_ns);
}

}  // namespace

HttpResponse AnswerRoads(SurveyStore& store, const Identity& caller, const TileSource& tiles) {
  return JsonResponse(
      RoadsJson(store.RoadSummaries(ReadableBy(caller)), store.Settings()->roads.limits, tiles));
}

HttpResponse AnswerReport(SurveyStore& store, const Identity& caller, const HttpRequest& request) {
  constexpr std::string_view kHtmlType = "text/html; charset=utf-8";
  const survey::Period period = PeriodOf(request, survey::Calendar(store.Settings()->report.plan));
  const survey::ShiftReport report = store.Report(period, ReadableBy(caller));
  const std::string file = request.Parameter("file");
  if (file.empty()) return OkResponse(kHtmlType, survey::ReportArticle(report, survey::ReportLinks::kPage));
  if (file == "html") return OkResponse(kHtmlType, survey::ReportDocument(report));
  return OkResponse(kCsvType, survey::ReportCsv(report, file));
}

HttpResponse AnswerIncidents(SurveyStore& store, const Identity& caller) {
  return JsonResponse(IncidentsJson(store.Incidents(ReadableBy(caller))));
}

HttpResponse AnswerIncident(SurveyStore& store, const Identity& caller, const Config& config,
                            const HttpRequest& request) {
  v1::GetIncidentResponse found;
  if (!store.FindIncident(request.Parameter("id"), ReadableBy(caller), found)) {
    return TextResponse(404, "No recording is kept of this event");
  }
  if (request.Parameter("file") == "csv") return OkResponse(kCsvType, found.csv());
  const VehicleConfig& settings = ConfigOf(config, found.incident().vehicle_id());
  const auto vehicle = std::make_shared<const VehicleInfo>(VehicleInfo{
      found.incident().vehicle_id(),
      std::make_shared<const Profile>(ParseProfile(found.profile_toml(), found.incident().profile())),
      settings.method, settings.lookahead_s});
  const Playback playback = PlayBack(std::move(*found.mutable_csv()), vehicle->profile,
                                     {settings.method, settings.lookahead_s, 0, settings.thresholds});
  return JsonResponse(PlaybackJson(found.incident(), vehicle, settings.thresholds, playback));
}

}  // namespace strutd::server
