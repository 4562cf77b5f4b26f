#include "server/fleet/track.h"

#include <utility>
#include <vector>

#include "server/fleet/fleet_state.h"

namespace strutd::server {
namespace {

/// The rows that wait for subscribers, of the one track that this thread is running.
std::vector<Estimate>& UndeliveredRows() {
  thread_local std::vector<Estimate> rows;
  return rows;
}

}  // namespace

Track::Track(Findings& findings, Pipeline pipeline)
    : findings_(findings), pipeline_(std::move(pipeline)), counted_(pipeline_.Counters()) {}

std::uint32_t Track::Run(std::span<const Sample> samples, Lane lane, bool shown, PipelineSink* results) {
  Begin(results, /*watch_rows=*/!std::exchange(saw_row_, false));
  if (lane != lane_) Deliver(/*flush=*/true);
  lane_ = lane;
  shown_ = shown;
  pipeline_.SetClockOff(findings_.clock.IsWrong());
  const double period_s = 1 / pipeline_.SampleRateHz();
  std::uint32_t dropped = 0;
  for (const Sample& sample : samples) {
    if (&sample == &samples.back()) watching_ = true;
    if (pipeline_.Push(sample, *this)) {
      findings_.OnSample(sample, period_s, lane);
    } else {
      ++dropped;
    }
  }
  if (dropped > 0) saw_row_ = false;
  Deliver(/*flush=*/false);
  CountTimeline();
  return dropped;
}

void Track::Suspend(PipelineSink* results) {
  Begin(results, /*watch_rows=*/true);
  pipeline_.Suspend(*this);
  Deliver(/*flush=*/true);
}

void Track::Finish(PipelineSink* results, bool end_of_recording) {
  Begin(results, /*watch_rows=*/true);
  pipeline_.Flush(*this);
  Deliver(/*flush=*/true, end_of_recording);
}

void Track::FinishRecords() {
  muted_ = true;
  pipeline_.Flush(*this);
}

void Track::FallSilent(bool judge) {
  Begin(nullptr, /*watch_rows=*/true);
  if (judge) pipeline_.FallSilent(*this);
  // The last moments before a box fell silent may be the ones that matter.
  Deliver(/*flush=*/true);
}

void Track::OnEstimate(const Estimate& estimate) {
  constexpr std::size_t kRowsPerDelivery = 128;
  if (muted_) return;
  if (results_) results_->OnEstimate(estimate);
  findings_.OnEstimate(estimate, lane_);
  if (watching_) {
    saw_row_ = true;
    haul_state_ = estimate.haul_state;
    level_ = estimate.rollover_level;
    if (shown_) findings_.board.SetLatest(estimate, lane_ == Lane::kBacklog);
  }
  if (taps_.Empty()) return;
  UndeliveredRows().push_back(estimate);
  if (UndeliveredRows().size() == kRowsPerDelivery) Deliver(/*flush=*/false);
}

void Track::Begin(PipelineSink* results, bool watch_rows) {
  results_ = results;
  watching_ = watch_rows;
  taps_.Refresh(findings_.fleet.subscribers, findings_.info->id);
  // After an exception, another vehicle's rows may be left.
  if (!taps_.Empty()) UndeliveredRows().clear();
}

void Track::Deliver(bool flush, bool end_of_recording) {
  if (taps_.Empty()) return;
  taps_.Deliver({findings_.info, UndeliveredRows(), 1 / pipeline_.SampleRateHz(), lane_ == Lane::kBacklog,
                 end_of_recording, lane_ == Lane::kAhead},
                flush);
  UndeliveredRows().clear();
}

void Track::CountTimeline() {
  const TimelineCounters& counters = pipeline_.Counters();
  const auto count = [&](Count total, std::uint64_t TimelineCounters::*member) {
    if (counters.*member == counted_.*member) return;
    findings_.fleet.counters.Add(total, counters.*member - std::exchange(counted_.*member, counters.*member));
  };
  count(Count::kDuplicateSamples, &TimelineCounters::duplicates);
  count(Count::kLateSamples, &TimelineCounters::late);
  count(Count::kBridgedSamples, &TimelineCounters::bridged);
  count(Count::kLongGaps, &TimelineCounters::long_gaps);
  count(Count::kClockJumps, &TimelineCounters::clock_jumps);
  count(Count::kRateChanges, &TimelineCounters::rate_changes);
  count(Count::kImplausibleRows, &TimelineCounters::implausible);
}

}  // namespace strutd::server
