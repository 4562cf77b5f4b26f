#include "server/inputs/stream/estimate_handler.h"

#include <chrono>
#include <utility>

#include "server/inputs/stream/batch_queue.h"
#include "server/inputs/stream/reply.h"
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
/// response is waiting to leave, and reads no request before it has taken in the last: that is how flow
/// control holds back a sender that does not read. Backlogs run only in turns that the worker gives for them.
class EstimateHandler final : public CallHandler {
 public:
  EstimateHandler(FleetState& fleet, Call& call)
      : fleet_(fleet), call_(call), sender_(fleet), queue_(sender_, fleet.counters, call.MakeWaker()) {}

  void OnRequest(std::string_view request) override {
    unread_ = request;
    has_request_ = true;
    arrival_ = Clock::now();
    worked_ += kMessageCost;
    Advance();
  }

  void OnWritten() override { Advance(); }
  void OnWake() override { Advance(); }

  void OnTurn() override {
    // If both kinds are awaited, the worker gives the live one first, or soon after.
    if (!std::exchange(awaits_live_turn_, false)) {
      awaits_backlog_turn_ = false;
      has_backlog_turn_ = true;
    }
    worked_ = {};
    Advance();
  }

  void OnRequestsEnded() override {
    requests_ended_ = true;
    Advance();
  }

  void OnReload() override { sender_.Restrict(*call_.Caller()); }

  /// The fleet closes next, so nothing more may run. The sender resends whatever is unanswered.
  void OnShutdown() override { FinishForShutdown(call_); }

 private:
  void Advance() {
    if (awaits_live_turn_ || call_.IsWriting()) return;
    if (!unsent_.empty()) return WriteNextPart();
    if (worked_ >= kLiveSlice) return AwaitLiveTurn();

    thread_local std::string response;
    response.clear();
    const Sender::Context context{*call_.Caller(), call_.CurrentConfig(), arrival_};
    // A backlog goes first in its turn, as it may free a vehicle's live batches, or room in the queue.
    if (std::exchange(has_backlog_turn_, false)) ServeBacklog(context, response);
    const bool finished = ServeLive(context, response);

    if (response.size() > kMaxReplyBytes + kFullResponseBytes) {
      unsent_ = response;
      WriteNextPart();
    } else if (!response.empty()) {
      call_.Write(response);
    }
    if (has_request_ && unread_.empty()) {
      has_request_ = false;
      call_.Read();
    }
    // After a write, OnWritten() goes on.
    if (!finished) worked_ = kLiveSlice;
    if (!finished && response.empty()) AwaitLiveTurn();
    if (queue_.HasBacklog() && !std::exchange(awaits_backlog_turn_, true)) {
      call_.AwaitTurn(Urgency::kBacklog);
    }
    if (requests_ended_ && queue_.IsEmpty() && unsent_.empty()) call_.Finish(RpcCode::kOk, "");
  }

  void AwaitLiveTurn() {
    awaits_live_turn_ = true;
    call_.AwaitTurn(Urgency::kLive);
  }

  /// Returns false if the slice ended before the work did.
  bool ServeLive(const Sender::Context& context, std::string& response) {
    const Clock::time_point start = Clock::now();
    Clock::time_point now = start;
    std::uint64_t answered = 0;
    bool more = true;
    while (more && now - start < kLiveSlice && response.size() < kFullResponseBytes) {
      if (!queue_.ServeAfterStore(context, response)) {
        if (unread_.empty() || queue_.IsFull()) {
          more = false;
          break;
        }
        const auto batch = TakeField(v1::EstimateRequest::kBatchesFieldNumber, unread_);
        if (batch && queue_.Offer(*batch, context, response)) ++answered;
      }
      more = !unread_.empty() || !queue_.IsEmpty();
      now = Clock::now();
    }
    worked_ += now - start;
    if (answered > 0) fleet_.counters.AddLatency(now - arrival_, answered);
    return !more;
  }

  void ServeBacklog(const Sender::Context& context, std::string& response) {
    const Clock::time_point end = Clock::now() + kBacklogSlice;
    while (queue_.HasBacklog() && response.size() < kFullResponseBytes) {
      queue_.ServeBacklog(context, response);
      if (Clock::now() >= end) break;
    }
  }

  /// Cuts a response that holds the parts of a large reply after each of them.
  void WriteNextPart() {
    std::string_view rest = unsent_;
    while (unsent_.size() - rest.size() < kFullResponseBytes &&
           TakeField(v1::EstimateResponse::kBatchesFieldNumber, rest)) {
    }
    const std::size_t size = unsent_.size() - rest.size();
    call_.Write(std::string_view{unsent_}.substr(0, size));
    unsent_ = std::string(rest);
  }

  FleetState& fleet_;
  Call& call_;
  Sender sender_;
  BatchQueue queue_;
  std::string_view unread_;  ///< The rest of the request in hand.
  std::string unsent_;       ///< The rest of a response that is too large for one message.
  Clock::time_point arrival_;
  Clock::duration worked_{};  ///< Since its last turn.
  bool has_request_ = false;
  bool requests_ended_ = false;
  bool awaits_live_turn_ = false;
  bool awaits_backlog_turn_ = false;
  bool has_backlog_turn_ = false;
};

}  // namespace

void AddEstimateRpc(RpcRouter& router, Fleet& fleet) {
  RpcRouter::Route route;
  route.handle = [&fleet](Call& call) { return std::make_unique<EstimateHandler>(fleet.State(), call); };
  router.Add("/strutd.v1.EstimatorService/Estimate", std::move(route));
}

}  // namespace strutd::server
