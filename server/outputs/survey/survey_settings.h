#pragma once

#include <cstdint>

#include "core/survey/report_settings.h"
#include "core/survey/road_settings.h"

namespace strutd::server {

/// The [roads], [report] and [incidents] tables of the configuration.
struct SurveySettings {
  survey::RoadSettings roads;
  survey::ReportSettings report;
  bool records_incidents = true;
  std::int64_t max_incident_bytes = 0;
};

}  // namespace strutd::server
