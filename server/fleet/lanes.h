#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "server/fleet/track.h"

namespace strutd::server {

/// A vehicle's pipelines. The history sees each sample once and in order, so its records are those of an
/// unbroken link, and it alone is saved. Two more come and go beside it, starting from what it has learned:
/// one for samples that are sent ahead of a backlog, and one that gives rows to samples that are sent again.
/// A pipeline is made with its first samples, whose rate it needs. `results` may always be null.
class Lanes {
 public:
  explicit Lanes(Findings& findings) : findings_(findings) {}

  // Each takes a run with samples, and returns how many were dropped as repeated or late.
  std::uint32_t RunHistory(const SampleRun& run, PipelineSink* results);
  std::uint32_t RunAhead(const SampleRun& run, PipelineSink* results);
  std::uint32_t RunRepeats(const SampleRun& run, PipelineSink* results);

  /// Stops every pipeline, and keeps the history's state for later samples.
  void Suspend(PipelineSink* results);
  /// Closes the history's records, and leaves nothing.
  void Finish(PipelineSink* results, bool end_of_recording);
  void EndAhead();
  void EndRepeats(PipelineSink* results);
  /// A backlog's last sample says nothing of the present, so it is judged only `for_good`.
  void FallSilent(bool for_good);

  [[nodiscard]] std::string Save() const { return history_ ? history_->GetPipeline().Save() : saved_; }
  /// Replaces whatever there is, and emits nothing.
  void Restore(std::string saved);
  void SetThresholds(const MonitorThresholds& thresholds);

  [[nodiscard]] bool IsRunning() const { return history_.has_value(); }
  [[nodiscard]] HaulState GetHaulState() const {
    return history_ ? history_->LastHaulState() : HaulState::kUnknown;
  }
  /// Of the pipeline that ran last.
  [[nodiscard]] double PeriodS() const { return period_s_; }
  /// Null unless it is running.
  [[nodiscard]] const Pipeline* History() const { return history_ ? &history_->GetPipeline() : nullptr; }

 private:
  struct Ahead {
    Ahead(Findings& findings, Pipeline pipeline) : track(findings, std::move(pipeline)) {}

    Track track;
    std::int64_t through_ns = 0;
    Clock::time_point heard;
  };

  /// With the history's state, if that can be read.
  [[nodiscard]] Pipeline MakePipeline(double period_s);
  /// The same, but with no alarm standing.
  [[nodiscard]] Pipeline MakeSidePipeline(double period_s);
  std::uint32_t Run(Track& track, const SampleRun& run, Lane lane, bool shown, PipelineSink* results);

  Findings& findings_;
  double period_s_ = 0;
  std::unique_ptr<Ahead> ahead_;
  std::optional<Pipeline> repeats_;
  std::optional<Track> history_;
  std::string saved_;  ///< The history's state while it is not running.
};

}  // namespace strutd::server
