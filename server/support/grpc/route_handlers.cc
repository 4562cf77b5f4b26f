#include "server/support/grpc/route_handlers.h"

#include <string>

namespace strutd::server {
namespace {

/// Runs a route's function where its options say.
class RouteHandler : public CallHandler {
 protected:
  RouteHandler(const RpcRouter::Route& route, Call& call) : route_(route), call_(call) {}

  void Run(const std::function<void(const Identity&)>& job) {
    if (route_.options.may_block) return call_.Offload([job, caller = call_.Caller()] { job(*caller); });
    job(*call_.Caller());
    OnJobDone();
  }

  void FinishWithoutRequest() { call_.Finish(RpcCode::kInvalidArgument, "the call holds no request"); }

  const RpcRouter::Route& route_;
  Call& call_;
  std::string response_;
};

class QueryHandler final : public RouteHandler {
 public:
  QueryHandler(const RpcRouter::Route& route, Call& call) : RouteHandler(route, call) {}

  void OnRequest(std::string_view request) override {
    Run([this, request](const Identity& caller) { response_ = route_.answer(caller, request); });
  }

  void OnJobDone() override {
    call_.Write(response_);
    if (!route_.options.repeats) call_.Finish(RpcCode::kOk, "");
  }

  void OnWritten() override { call_.Read(); }

  void OnRequestsEnded() override {
    if (!route_.options.repeats) return FinishWithoutRequest();
    call_.Finish(RpcCode::kOk, "");
  }

  void OnShutdown() override { FinishForShutdown(call_); }
};

class SourceHandler final : public RouteHandler {
 public:
  SourceHandler(const RpcRouter::Route& route, Call& call) : RouteHandler(route, call) {}

  void OnRequest(std::string_view request) override {
    opened_ = true;
    Run([this, request, wake = call_.MakeWaker()](const Identity& caller) {
      source_ = route_.open(caller, request, wake);
      filled_ = source_(caller, response_);
    });
  }

  void OnJobDone() override {
    pulling_ = false;
    if (filled_) return call_.Write(response_);
    if (woken_) return Pull();
    if (closing_) FinishForShutdown(call_);
  }

  void OnRequestsEnded() override { FinishWithoutRequest(); }
  void OnWritten() override { Pull(); }
  void OnWake() override { Pull(); }
  void OnReload() override { Pull(); }

  void OnShutdown() override {
    closing_ = true;
    // A source that may block reads from storage, where the rest can wait.
    if (!opened_ || route_.options.may_block) return FinishForShutdown(call_);
    Pull();
  }

 private:
  void Pull() {
    woken_ = pulling_ || call_.IsWriting();
    if (woken_) return;
    pulling_ = true;
    Run([this](const Identity& caller) {
      response_.clear();
      filled_ = source_(caller, response_);
    });
  }

  ResponseSource<std::string> source_;
  bool opened_ = false;
  bool pulling_ = true;  ///< The source is being asked, or has yet to be opened.
  bool filled_ = false;
  bool woken_ = false;
  bool closing_ = false;
};

}  // namespace

std::unique_ptr<CallHandler> MakeHandler(const RpcRouter::Route& route, Call& call) {
  if (route.handle) return route.handle(call);
  if (route.open) return std::make_unique<SourceHandler>(route, call);
  return std::make_unique<QueryHandler>(route, call);
}

}  // namespace strutd::server
