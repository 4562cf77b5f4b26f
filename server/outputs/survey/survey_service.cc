#include "server/outputs/survey/survey_service.h"

#include <charconv>

#include "core/input_error.h"
#include "proto/survey/report_messages.h"
#include "proto/survey/road_messages.h"
#include "server/outputs/survey/survey_store.h"
#include "server/support/grpc/rpc_router.h"
#include "server/support/log/log.h"
#include "strutd/v1/survey_service.pb.h"

namespace strutd::server {
namespace {

/// Narrowed to one vehicle, if that is named.
VehiclePredicate RightsOf(const Identity& caller, const std::string& vehicle_id = "") {
  if (vehicle_id.empty()) return [&caller](std::string_view id) { return caller.MayRead(id); };
  if (!caller.MayRead(vehicle_id)) {
    throw RpcError(RpcCode::kPermissionDenied,
                   fmt::format("{} may not read vehicle {}", Quoted(caller.name), Quoted(vehicle_id)));
  }
  return [vehicle_id](std::string_view id) { return id == vehicle_id; };
}

v1::ListRoadCellsResponse ListRoadCells(SurveyStore& store, const Identity& caller,
                                        const v1::ListRoadCellsRequest& request) {
  survey::TileKey after = -1;
  const std::string& token = request.page_token();
  if (!token.empty() &&
      (*std::from_chars(token.data(), token.data() + token.size(), after).ptr != 0 || after < 0)) {
    throw InputError("the page token is not one that the daemon gave");
  }
  v1::ListRoadCellsResponse response;
  wire::Write(store.Settings()->roads.limits, *response.mutable_limits());
  // A token names a place, so it must be that of a cell that the caller gets.
  survey::RoadMap map;
  do {
    after = store.ReadRoads(after, RightsOf(caller), map);
  } while (after >= 0 && map.Tiles().empty());
  for (const auto& [key, tile] : map.Tiles()) {
    response.set_next_page_token(std::to_string(key));
    for (const survey::Cell& cell : tile) {
      v1::RoadCell& message = *response.add_cells();
      wire::Write(cell, message);
      wire::Write(survey::Summarise(cell), *message.mutable_summary());
    }
  }
  return response;
}

v1::ListHotSpotsResponse ListHotSpots(SurveyStore& store, const Identity& caller,
                                      const v1::ListHotSpotsRequest&) {
  constexpr int kMostSpots = 10'000;
  v1::ListHotSpotsResponse response;
  for (const survey::HotSpot& spot :
       survey::FindHotSpots(store.RoadSummaries(RightsOf(caller)), store.Settings()->roads.limits)) {
    if (response.hot_spots_size() < kMostSpots) wire::Write(spot, *response.add_hot_spots());
  }
  return response;
}

v1::GetShiftReportResponse GetShiftReport(SurveyStore& store, const Identity& caller,
                                          const v1::GetShiftReportRequest& request) {
  const survey::PeriodChoice choice{
      request.has_start_time_ns() ? std::optional(request.start_time_ns()) : std::nullopt,
      request.has_end_time_ns() ? std::optional(request.end_time_ns()) : std::nullopt, request.shifts_ago()};
  const survey::Period period =
      survey::Calendar(store.Settings()->report.plan).Resolve(choice, NowSinceEpochNs());
  v1::GetShiftReportResponse response;
  wire::Write(store.Report(period, RightsOf(caller, request.vehicle_id())), *response.mutable_report());
  response.set_store_name(store.StoreName());
  return response;
}

v1::ListIncidentsResponse ListIncidents(SurveyStore& store, const Identity& caller,
                                        const v1::ListIncidentsRequest& request) {
  return store.Incidents(RightsOf(caller, request.vehicle_id()));
}

v1::GetIncidentResponse GetIncident(SurveyStore& store, const Identity& caller,
                                    const v1::GetIncidentRequest& request) {
  v1::GetIncidentResponse response;
  if (!store.FindIncident(request.id(), RightsOf(caller), response)) {
    throw RpcError(RpcCode::kNotFound, fmt::format("no incident is kept for {}", Quoted(request.id())));
  }
  return response;
}

template <typename Request, typename Response>
void AddSurveyMethod(RpcRouter& router, SurveyStore& store, const std::string& name,
                     Response (*answer)(SurveyStore&, const Identity&, const Request&)) {
  router.AddUnary<Request, Response>(
      "/strutd.v1.SurveyService/" + name, [&store, answer](const Identity& caller, const Request& request) {
        try {
          return answer(store, caller, request);
        } catch (const sql::Error& error) {
          throw RpcError(RpcCode::kUnavailable, fmt::format("cannot read the store: {}", error.what()));
        }
      });
}

}  // namespace

void AddSurveyService(RpcRouter& router, SurveyStore& store) {
  AddSurveyMethod(router, store, "ListRoadCells", ListRoadCells);
  AddSurveyMethod(router, store, "ListHotSpots", ListHotSpots);
  AddSurveyMethod(router, store, "GetShiftReport", GetShiftReport);
  AddSurveyMethod(router, store, "ListIncidents", ListIncidents);
  AddSurveyMethod(router, store, "GetIncident", GetIncident);
}

}  // namespace strutd::server
