#pragma once

#include <cstdint>
#include <span>

#include "core/pipeline/pipeline.h"
#include "server/fleet/findings.h"
#include "server/fleet/subscribers.h"

namespace strutd::server {

/// A running pipeline, and the way of its rows to the sender, the subscribers and the status. A vehicle has
/// one for its history, and another while samples come ahead of a backlog.
class Track final : PipelineSink {
 public:
  Track(Findings& findings, Pipeline pipeline);

  /// Returns how many samples were dropped as repeated or late. `results` may be null, here and below.
  /// If `shown`, the last row becomes the vehicle's status.
  std::uint32_t Run(std::span<const Sample> samples, Lane lane, bool shown, PipelineSink* results);

  /// Emits the rows that wait for their look-ahead. A cycle or a rollover episode stays open.
  void Suspend(PipelineSink* results);
  /// The same, but closes them.
  void Finish(PipelineSink* results, bool end_of_recording);
  /// Closes them, and emits no rows.
  void FinishRecords();
  /// Hands subscribers their unfinished rows, and if `judge`, reports a truck that was at risk.
  void FallSilent(bool judge);

  [[nodiscard]] Pipeline& GetPipeline() { return pipeline_; }
  [[nodiscard]] const Pipeline& GetPipeline() const { return pipeline_; }
  [[nodiscard]] Lane LastLane() const { return lane_; }
  [[nodiscard]] HaulState LastHaulState() const { return haul_state_; }
  [[nodiscard]] RolloverLevel LastLevel() const { return level_; }

 private:
  void OnEstimate(const Estimate& estimate) override;
  void OnEvent(const Event& event) override { findings_.OnEvent(event, lane_); }
  void OnCycle(const HaulCycle& cycle) override { findings_.OnCycle(cycle, lane_); }

  void Begin(PipelineSink* results, bool watch_rows);
  void Deliver(bool flush, bool end_of_recording = false);
  void CountTimeline();

  Findings& findings_;
  Pipeline pipeline_;
  PipelineSink* results_ = nullptr;
  Lane lane_ = Lane::kLive;
  HaulState haul_state_ = HaulState::kUnknown;
  RolloverLevel level_ = RolloverLevel::kNone;
  bool shown_ = true;
  bool muted_ = false;
  /// An estimate is a kilobyte, so only those that may be the run's last are copied for the status.
  bool watching_ = false;
  bool saw_row_ = true;
  Taps taps_;
  TimelineCounters counted_;
};

}  // namespace strutd::server
