#include "server/inputs/stream/estimate_handler.h"

#include <chrono>

#include "server/inputs/stream/sender.h"
#include "server/support/grpc/call.h"
#include "server/support/grpc/encoding.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::server {
namespace {

using std::chrono::microseconds;

/// How long a stream may work before the worker's other calls get their turn. A batch is never split.
constexpr microseconds kLiveSlice(1000);
constexpr microseconds kBacklogSlice(250);
/// Roughly what gRPC spends on a message, so that a flood of tiny ones takes turns too.
constexpr microseconds kMessageCost(20);
/// Well under the 4 MB that clients accept by default.
constexpr std::size_t kFullResponseBytes = std::size_t{256} << 10;

/// Works through one request at a time, in slices that each end in one response. It starts no slice while a
/// response is waiting to leave, and reads no request before the last is answered: that is how flow control
/// holds back a sender that does not read, and why a stream needs no buffers of its own.
class EstimateHandler final : public CallHandler {
 public:
  EstimateHandler(FleetState& fleet, Call& call) : fleet_(fleet), call_(call), sender_(fleet) {}

  void OnRequest(std::string_view request) override {
    unanswered_ = request;
    has_request_ = true;
    arrival_ = Clock::now();
    worked_ += kMessageCost;
    Advance();
  }

  void OnWritten() override { Advance(); }

  void OnTurn() override {
    awaiting_turn_ = false;
    worked_ = {};
    Work(/*own_turn=*/true);
  }

  void OnRequestsEnded() override { call_.Finish(RpcCode::kOk, ""); }
  void OnReload() override { sender_.Restrict(*call_.Caller()); }

  void OnShutdown() override {
    closing_ = true;
    if (!has_request_) FinishForShutdown(call_);
  }

 private:
  void Advance() {
    if (!has_request_ || awaiting_turn_ || call_.IsWriting()) return;
    if (worked_ >= (urgency_ == Urgency::kLive ? kLiveSlice : Clock::duration::zero())) return AwaitTurn();
    Work(/*own_turn=*/false);
  }

  void AwaitTurn() {
    awaiting_turn_ = true;
    call_.AwaitTurn(urgency_);
  }

  void Work(bool own_turn) {
    thread_local v1::SampleBatch batch;
    thread_local std::string response;
    response.clear();
    const Sender::Context context{*call_.Caller(), call_.CurrentConfig(), arrival_};
    const Clock::time_point start = Clock::now();
    Clock::time_point now = start;
    std::uint64_t answered = 0;
    bool saw_backlog = false;

    while (now - start < (saw_backlog ? kBacklogSlice : kLiveSlice) && response.size() < kFullResponseBytes) {
      std::string_view rest = unanswered_;
      const auto bytes = TakeField(v1::EstimateRequest::kBatchesFieldNumber, rest);
      if (bytes) {
        const bool readable = batch.ParseFromArray(bytes->data(), static_cast<int>(bytes->size()));
        saw_backlog = readable && batch.backlog();
        urgency_ = saw_backlog ? Urgency::kBacklog : Urgency::kLive;
        if (saw_backlog && !own_turn) break;
        readable ? sender_.Answer(batch, context, response) : sender_.AnswerUnreadable(response);
        ++answered;
        now = Clock::now();
      }
      unanswered_ = rest;
      if (unanswered_.empty()) break;
    }
    worked_ += now - start;

    if (answered > 0) {
      fleet_.counters.AddLatency(now - arrival_, answered);
      call_.Write(response);
    }
    if (!unanswered_.empty()) {
      // The slice is spent. After a write, OnWritten() asks for the next turn.
      worked_ = kLiveSlice;
      if (answered == 0) AwaitTurn();
      return;
    }
    has_request_ = false;
    closing_ ? FinishForShutdown(call_) : call_.Read();
  }

  FleetState& fleet_;
  Call& call_;
  Sender sender_;
  std::string_view unanswered_;  ///< The rest of the request in hand.
  Clock::time_point arrival_;
  Clock::duration worked_{};  ///< Since its last turn.
  Urgency urgency_ = Urgency::kLive;
  bool has_request_ = false;
  bool awaiting_turn_ = false;
  bool closing_ = false;
};

}  // namespace

void AddEstimateRpc(RpcRouter& router, Fleet& fleet) {
  RpcRouter::Route route;
  route.handle = [&fleet](Call& call) { return std::make_unique<EstimateHandler>(fleet.State(), call); };
  router.Add("/strutd.v1.EstimatorService/Estimate", std::move(route));
}

}  // namespace strutd::server
