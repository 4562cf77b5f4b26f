#include "server/modules.h"

#include "server/inputs/gateway/udp_module.h"
#include "server/outputs/page/web_module.h"
#include "server/outputs/push/push_module.h"
#include "server/outputs/survey/survey_module.h"
#include "server/outputs/survey/survey_store.h"
#include "server/store/record_store.h"
#include "server/store/store_module.h"

namespace strutd::server {

std::vector<std::unique_ptr<Module>> MakeModules() {
  std::vector<std::unique_ptr<Module>> modules;
  // The store is first, so that it stops last.
  const auto store = std::make_shared<RecordStore>();
  modules.push_back(MakeStoreModule(store));
  modules.push_back(MakePushModule(store));
  const auto survey = std::make_shared<SurveyStore>(store);
  modules.push_back(MakeSurveyModule(survey));
  modules.push_back(MakeWebModule(store, survey));
  modules.push_back(MakeUdpModule());
  return modules;
}

}  // namespace strutd::server
