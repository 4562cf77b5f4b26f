#pragma once

#include <memory>

#include "server/fleet/listeners.h"

namespace strutd::server {

class SurveyStore;

/// Surveys the road and records incidents, as far as the settings say just now. Null if it would do neither.
[[nodiscard]] std::unique_ptr<VehicleWatcher> MakeSurveyWatcher(
    SurveyStore& store, const std::shared_ptr<const VehicleInfo>& vehicle);

}  // namespace strutd::server
