#pragma once

#include <memory>

#include "server/module.h"

namespace strutd::server {

class RecordStore;
class SurveyStore;

/// The page. It comes after the modules that open the two stores.
[[nodiscard]] std::unique_ptr<Module> MakeWebModule(std::shared_ptr<RecordStore> store,
                                                    std::shared_ptr<SurveyStore> survey);

}  // namespace strutd::server
