#include "client/internal/redialer.h"

#include <fmt/core.h>

#include <random>
#include <string_view>

#include "client/internal/channel.h"
#include "core/input_error.h"
#include "strutd/v1/estimator_service.grpc.pb.h"

namespace strutd::client {
namespace {

bool MayPass(const RpcError& error) {
  switch (error.Code()) {
    // A proxy whose node dies resets the stream, which arrives as one of the first three.
    case StatusCode::kCancelled:
    case StatusCode::kUnknown:
    case StatusCode::kInternal:
    case StatusCode::kDeadlineExceeded:
    case StatusCode::kAborted:
    case StatusCode::kUnavailable:
      return true;
    case StatusCode::kResourceExhausted:
      // Room for another stream may come, but a message will not shrink.
      return std::string_view(error.what()).find("larger than max") == std::string_view::npos;
    default:
      return false;
  }
}

grpc::Status AskAnything(const std::shared_ptr<grpc::Channel>& channel, grpc::ClientContext& context) {
  v1::ListVehiclesRequest request;
  request.set_page_size(1);
  v1::ListVehiclesResponse response;
  return v1::EstimatorService::Stub(channel).ListVehicles(&context, request, &response);
}

}  // namespace

Redialer::Redialer(const Reconnect& policy) : policy_(policy) {
  if (!(policy.first_pause_s > 0 && policy.longest_pause_s > 0)) {
    throw InputError("the pauses before a reconnect must be above 0");
  }
}

void Redialer::Run(const Connection& connection, Listener& listener, const Call& call) {
  std::minstd_rand random(std::random_device{}());
  std::optional<Clock::time_point> outage_start;
  double pause_s = 0;
  while (true) {
    const Clock::time_point call_start = Clock::now();
    const std::optional<RpcError> error = Dial(connection, call);
    if (!error) return;
    if (!MayPass(*error) || !(ever_answered_ || policy_.wait_for_first_connection)) throw RpcError(*error);

    const Clock::time_point now = Clock::now();
    if (answered_ || !outage_start) listener.OnDisconnected(*error);
    const bool was_healthy =
        progressed_ || (answered_ && ToSeconds(now - call_start) > policy_.longest_pause_s);
    if (was_healthy || !outage_start) {
      outage_start = now;
      pause_s = policy_.first_pause_s;
    }
    if (ToSeconds(now - *outage_start) >= policy_.give_up_after_s) {
      throw RpcError(error->Code(),
                     fmt::format("gave up after {:g} s: {}", policy_.give_up_after_s, error->what()));
    }
    if (!Pause(pause_s * std::uniform_real_distribution(0.5, 1.0)(random))) return;
    pause_s = std::max(std::min(2 * pause_s, policy_.longest_pause_s), policy_.first_pause_s);
  }
}

std::optional<RpcError> Redialer::Dial(const Connection& connection, const Call& call) {
  answered_ = progressed_ = false;
  std::shared_ptr<grpc::Channel> channel;
  try {
    channel = Connect(connection);
  } catch (const InputError& error) {
    // The settings were checked at the start, so a certificate is being replaced.
    return RpcError(StatusCode::kUnavailable, error.what());
  }
  const std::shared_ptr<grpc::ClientContext> context = NewContext(connection, 0);
  if (!context) return std::nullopt;
  std::optional<grpc::Status> status = call(channel, *context);
  if (status && status->error_code() == grpc::CANCELLED && !answered_) {
    // HAProxy reports any refusal of a stream that is still sending as CANCELLED, but not that of a question.
    constexpr double kQuestionTimeoutS = 5;
    if (const auto question = NewContext(connection, kQuestionTimeoutS)) {
      const grpc::Status answer = AskAnything(channel, *question);
      if (answer.error_code() == grpc::UNAUTHENTICATED) status = answer;
    }
  }
  const MutexLock lock(mutex_);
  if (cancelled_ || !status) return std::nullopt;
  return ToError(connection,
                 status->ok() ? grpc::Status(grpc::UNAVAILABLE, "the daemon ended the stream") : *status);
}

std::shared_ptr<grpc::Channel> Redialer::Connect(const Connection& connection) {
  // An attempt that began in an outage hears of its end only after TCP's ever longer pauses, or never. So a
  // second one begins anew at short intervals, while the first is left the time that a slow link needs.
  constexpr auto kNewAttemptAfter = std::chrono::milliseconds(1500);
  constexpr auto kLookEvery = std::chrono::milliseconds(50);
  const std::shared_ptr<grpc::Channel> first = OpenChannel(connection);
  std::shared_ptr<grpc::Channel> latest = first;
  for (Clock::time_point begun = Clock::now(); Pause(0);) {
    grpc_connectivity_state state = GRPC_CHANNEL_IDLE;
    for (const std::shared_ptr<grpc::Channel>& channel : {first, latest}) {
      state = channel->GetState(/*try_to_connect=*/true);
      if (state == GRPC_CHANNEL_READY || state == GRPC_CHANNEL_TRANSIENT_FAILURE) return channel;
    }
    if (Clock::now() < begun + kNewAttemptAfter) {
      latest->WaitForStateChange(state, std::chrono::system_clock::now() + kLookEvery);
    } else {
      latest = OpenChannel(connection);
      begun = Clock::now();
    }
  }
  return nullptr;
}

std::shared_ptr<grpc::ClientContext> Redialer::NewContext(const Connection& connection, double timeout_s) {
  const MutexLock lock(mutex_);
  if (cancelled_) return nullptr;
  std::shared_ptr<grpc::ClientContext> context = MakeContext(connection, timeout_s);
  context_ = context;
  return context;
}

void Redialer::NoteResponse(Listener& listener, bool shows_progress) {
  progressed_ = progressed_ || shows_progress;
  if (answered_) return;
  answered_ = ever_answered_ = true;
  listener.OnConnected();
}

bool Redialer::Pause(double seconds) {
  const Clock::time_point deadline = Clock::now() + ToDuration(seconds);
  MutexLock lock(mutex_);
  while (!cancelled_ && lock.WaitUntil(cancellation_, deadline)) continue;
  return !cancelled_;
}

void Redialer::Cancel() {
  const MutexLock lock(mutex_);
  cancelled_ = true;
  if (const auto context = context_.lock()) context->TryCancel();
  cancellation_.notify_all();
}

}  // namespace strutd::client
