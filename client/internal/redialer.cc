#include "client/internal/redialer.h"

#include <fmt/core.h>

#include <random>
#include <string_view>

#include "client/internal/channel.h"
#include "core/input_error.h"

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

}  // namespace

Redialer::Redialer(const Reconnect& policy) : policy_(policy) {
  if (!(policy.first_pause_s > 0 && policy.longest_pause_s >= policy.first_pause_s)) {
    throw InputError("the first pause before a reconnect must be above 0, and at most the longest");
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
    pause_s = std::min(2 * pause_s, policy_.longest_pause_s);
  }
}

std::optional<RpcError> Redialer::Dial(const Connection& connection, const Call& call) {
  answered_ = progressed_ = false;
  std::shared_ptr<grpc::Channel> channel;
  try {
    channel = OpenChannel(connection);
  } catch (const InputError& error) {
    // The settings were checked at the start, so a certificate is being replaced.
    return RpcError(StatusCode::kUnavailable, error.what());
  }
  const std::shared_ptr<grpc::ClientContext> context = MakeContext(connection, 0);
  {
    const MutexLock lock(mutex_);
    if (cancelled_) return std::nullopt;
    context_ = context;
  }
  const std::optional<grpc::Status> status = call(channel, *context);
  const MutexLock lock(mutex_);
  if (cancelled_ || !status) return std::nullopt;
  return ToError(connection,
                 status->ok() ? grpc::Status(grpc::UNAVAILABLE, "the daemon ended the stream") : *status);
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
