#include "server/fleet/lanes.h"

#include <utility>

#include "core/input_error.h"
#include "server/fleet/fleet_state.h"

namespace strutd::server {
namespace {

/// A sender that has sent nothing ahead for this long has given that up.
constexpr std::chrono::seconds kAheadAbandoned(10);

/// Passes on rows, if it has where to, and no records.
class RowsOnly final : public PipelineSink {
 public:
  explicit RowsOnly(PipelineSink* results) : results_(results) {}
  void OnEstimate(const Estimate& estimate) override {
    if (results_) results_->OnEstimate(estimate);
  }

 private:
  PipelineSink* results_;
};

}  // namespace

std::uint32_t Lanes::RunHistory(const SampleRun& run, PipelineSink* results) {
  if (repeats_) EndRepeats(results);
  if (!history_) {
    history_.emplace(findings_, MakePipeline(run.period_s));
    saved_ = {};
  }
  if (ahead_ && run.arrival - ahead_->heard > kAheadAbandoned) EndAhead();
  const std::int64_t last_ns = run.samples.back().time_ns;
  const bool behind = ahead_ && (run.lane == Lane::kBacklog || last_ns < ahead_->through_ns);
  const std::uint32_t dropped = Run(*history_, run, behind ? Lane::kBacklog : run.lane, !behind, results);
  if (ahead_ && !behind) {
    // The history ends the episodes that it knows of. One that only the lane ahead saw must not stay open.
    if (findings_.alarms.HasOpenEpisode() && history_->LastLevel() == RolloverLevel::kNone) {
      ahead_->track.FinishRecords();
    }
    ahead_.reset();
  }
  findings_.alarms.Pass(last_ns);
  return dropped;
}

std::uint32_t Lanes::RunAhead(const SampleRun& run, PipelineSink* results) {
  if (!ahead_) ahead_ = std::make_unique<Ahead>(findings_, MakeSidePipeline(run.period_s));
  ahead_->through_ns = run.samples.back().time_ns;
  ahead_->heard = run.arrival;
  return Run(ahead_->track, run, Lane::kAhead, /*shown=*/true, results);
}

std::uint32_t Lanes::RunRepeats(const SampleRun& run, PipelineSink* results) {
  if (!repeats_) repeats_ = MakeSidePipeline(run.period_s);
  period_s_ = 1 / repeats_->SampleRateHz();
  RowsOnly sink(results);
  std::uint32_t dropped = 0;
  for (const Sample& sample : run.samples) dropped += repeats_->Push(sample, sink) ? 0 : 1;
  findings_.board.Hear(run.arrival, 0, 1 / period_s_);
  return dropped;
}

std::uint32_t Lanes::Run(Track& track, const SampleRun& run, Lane lane, bool shown, PipelineSink* results) {
  findings_.StartWatchers();
  period_s_ = 1 / track.GetPipeline().SampleRateHz();
  const std::uint32_t dropped = track.Run(run.samples, lane, shown, results);
  // Late samples are no sign of life: they must not make the last estimate look fresh.
  if (const std::size_t taken = run.samples.size() - dropped; taken > 0) {
    findings_.board.Hear(run.arrival, lane == Lane::kAhead ? 0 : taken, track.GetPipeline().SampleRateHz());
  }
  return dropped;
}

void Lanes::Suspend(PipelineSink* results) {
  EndRepeats(results);
  EndAhead();
  if (!history_) return;
  history_->Suspend(results);
  Restore(Save());
}

void Lanes::Finish(PipelineSink* results, bool end_of_recording) {
  EndRepeats(results);
  EndAhead();
  // A saved state may hold a cycle that has been tipped, and subscribers are told of an end in any case.
  if (!history_ && (end_of_recording || !saved_.empty())) history_.emplace(findings_, MakePipeline(0));
  if (history_) history_->Finish(results, end_of_recording);
  Restore({});
}

void Lanes::EndAhead() {
  if (ahead_) std::exchange(ahead_, nullptr)->track.Suspend(nullptr);
}

void Lanes::EndRepeats(PipelineSink* results) {
  if (!repeats_) return;
  RowsOnly sink(results);
  repeats_->Suspend(sink);
  repeats_.reset();
}

void Lanes::FallSilent(bool for_good) {
  if (ahead_) ahead_->track.FallSilent(/*judge=*/true);
  if (history_) history_->FallSilent(!ahead_ && (for_good || history_->LastLane() == Lane::kLive));
}

void Lanes::Restore(std::string saved) {
  ahead_.reset();
  repeats_.reset();
  history_.reset();
  saved_ = std::move(saved);
}

void Lanes::SetThresholds(const MonitorThresholds& thresholds) {
  if (history_) history_->GetPipeline().SetThresholds(thresholds);
  if (ahead_) ahead_->track.GetPipeline().SetThresholds(thresholds);
}

Pipeline Lanes::MakePipeline(double period_s) {
  const VehicleInfo& info = *findings_.info;
  const PipelineOptions options{info.method, info.lookahead_s, period_s > 0 ? 1 / period_s : 0,
                                ConfigOf(*findings_.fleet.CurrentConfig(), info.id).thresholds};
  if (const std::string state = Save(); !state.empty()) {
    try {
      Pipeline pipeline(info.profile, options);
      pipeline.Restore(state);
      return pipeline;
    } catch (const InputError& error) {
      findings_.fleet.ReportUnusableState(info.id, error.what());
      saved_ = {};
    }
  }
  return {info.profile, options};
}

Pipeline Lanes::MakeSidePipeline(double period_s) {
  Pipeline pipeline = MakePipeline(period_s);
  RowsOnly nowhere(nullptr);
  pipeline.Flush(nowhere);
  return pipeline;
}

}  // namespace strutd::server
