#pragma once

#include "server/outputs/page/site_settings.h"
#include "server/support/access/identity.h"
#include "server/support/http/message.h"

namespace strutd::server {

class SurveyStore;
struct Config;

// The routes of the map, the report and incidents. Each waits for the store and shows only the vehicles that
// `caller` may read. They throw sql::Error if the store fails, and InputError for a bad parameter.

[[nodiscard]] HttpResponse AnswerRoads(SurveyStore& store, const Identity& caller, const TileSource& tiles);
[[nodiscard]] HttpResponse AnswerReport(SurveyStore& store, const Identity& caller,
                                        const HttpRequest& request);
[[nodiscard]] HttpResponse AnswerIncidents(SurveyStore& store, const Identity& caller);
[[nodiscard]] HttpResponse AnswerIncident(SurveyStore& store, const Identity& caller, const Config& config,
                                          const HttpRequest& request);

}  // namespace strutd::server
