#pragma once

namespace strutd::server {

class RpcRouter;
class SurveyStore;

/// Serves strutd.v1.SurveyService.
void AddSurveyService(RpcRouter& router, SurveyStore& store);

}  // namespace strutd::server
