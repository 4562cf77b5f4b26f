#include "server/fleet/progress.h"

#include <algorithm>

namespace strutd::server {
namespace {

constexpr double kJustLateS = 1;
/// How far back a new sender may start with live samples. Were it much more, a clock that was set back could
/// silence a truck's records for long.
constexpr double kLiveOverlapS = 60;

}  // namespace

void Progress::Attach(const Claim& claim) {
  if (IsOf(claim.sender_id)) {
    // Once the sender has seen its recording end, what it sends is another.
    if (ended_ && claim.confirmed_sequence >= end_sequence_) has_span_ = false;
    suspect_ = last_sample_ == 0 ? Suspect::kResending : Suspect::kNobody;
    return;
  }
  if (claim.restart || ended_) has_span_ = false;
  recording_ = IsReplay(claim);
  sender_id_ = claim.sender_id;
  last_sample_ = 0;
  suspect_ = Suspect::kNewSender;
}

std::size_t Progress::CountRepeats(const SampleRun& run) {
  std::size_t count = 0;
  if (run.first_sample != 0 && run.first_sample <= last_sample_) {
    count = std::min<std::uint64_t>(last_sample_ - run.first_sample + 1, run.samples.size());
  }
  if (suspect_ == Suspect::kNobody || count == run.samples.size()) return count;
  if (suspect_ == Suspect::kResending || LooksResent(run.samples[count].time_ns, run.lane)) {
    while (count < run.samples.size() && IsInSpan(run.samples[count].time_ns)) ++count;
  }
  suspect_ = count == run.samples.size() ? Suspect::kResending : Suspect::kNobody;
  return count;
}

bool Progress::LooksResent(std::int64_t time_ns, Lane lane) const {
  // A controller that counts from its start repeats its times after each boot, but hardly to the nanosecond.
  if (!IsDated(time_ns)) return IsJustLate(time_ns) || (lane == Lane::kBacklog && time_ns == since_ns_);
  return lane == Lane::kBacklog || SecondsBetween(time_ns, through_ns_) <= kLiveOverlapS;
}

bool Progress::IsJustLate(std::int64_t time_ns) const {
  return SecondsBetween(time_ns, through_ns_) <= kJustLateS;
}

void Progress::Advance(const SampleRun& run, std::size_t repeats) {
  if (run.first_sample != 0) {
    last_sample_ = std::max(last_sample_, run.first_sample + run.samples.size() - 1);
  }
  if (repeats < run.samples.size()) {
    const std::int64_t last_ns = run.samples.back().time_ns;
    if (!has_span_ || ended_ || !IsJustLate(last_ns)) {
      since_ns_ = through_ns_ = std::min(run.samples[repeats].time_ns, last_ns);
    }
    through_ns_ = std::max(through_ns_, last_ns);
    has_span_ = true;
    ended_ = false;
  }
}

void Progress::End(std::uint64_t sequence) {
  ended_ = true;
  end_sequence_ = sequence;
  suspect_ = Suspect::kNobody;
}

}  // namespace strutd::server
