#include "server/fleet/status_board.h"

#include <algorithm>
#include <utility>

namespace strutd::server {
namespace {

double SecondsSince(Clock::time_point then, Clock::time_point now) {
  return std::max(0.0, std::chrono::duration<double>(now - then).count());
}

}  // namespace

VehicleStatus StatusBoard::Read(const Config& config, Clock::time_point now) const {
  const MutexLock lock(mutex_);
  VehicleStatus status = status_;
  status.idle_s = SecondsSince(last_heard_, now);
  if (ended_ || status.idle_s >= config.silent_after_s) {
    status.state = VehicleState::kSilent;
  } else if (status.backlog) {
    status.state = VehicleState::kCatchingUp;
  } else {
    const bool warm = status.latest && (status.latest->flags & flag::kWarmingUp) == 0;
    status.state = warm ? VehicleState::kLive : VehicleState::kWarmingUp;
  }
  return status;
}

double StatusBoard::IdleS(Clock::time_point now) const {
  const MutexLock lock(mutex_);
  return SecondsSince(last_heard_, now);
}

void StatusBoard::SetInfo(std::shared_ptr<const VehicleInfo> info) {
  const MutexLock lock(mutex_);
  status_.info = std::move(info);
  status_.latest.reset();
}

void StatusBoard::SetLatest(const Estimate& estimate, bool backlog) {
  const MutexLock lock(mutex_);
  status_.latest = estimate;
  status_.backlog = backlog;
}

void StatusBoard::CountWarning() {
  const MutexLock lock(mutex_);
  ++status_.rollover_warnings;
}

void StatusBoard::Hear(Clock::time_point arrival, std::size_t new_samples, double sample_rate_hz) {
  const MutexLock lock(mutex_);
  last_heard_ = std::max(last_heard_, arrival);
  ended_ = false;
  status_.samples += new_samples;
  status_.sample_rate_hz = sample_rate_hz;
}

void StatusBoard::EndRecording() {
  const MutexLock lock(mutex_);
  ended_ = true;
}

}  // namespace strutd::server
