#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

class SurveyStore;

/// Opens `store`, fills it from the fleet, and serves it over gRPC. It comes after the record store's module,
/// and before those that feed samples or read the survey.
[[nodiscard]] std::unique_ptr<Module> MakeSurveyModule(std::shared_ptr<SurveyStore> store);

}  // namespace strutd::server
