#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/estimate/method.h"
#include "core/estimate/sample.h"
#include "core/memory_map.h"
#include "core/model/profile.h"
#include "core/monitor/records.h"
#include "core/monitor/thresholds.h"
#include "core/pipeline/timeline_counters.h"

namespace strutd {

inline constexpr double kDefaultLookaheadS = 0.025;
inline constexpr double kMaxLookaheadS = 0.1;

struct PipelineOptions {
  Method method = Method::kObserver;
  double lookahead_s = kDefaultLookaheadS;
  /// The nominal rate, or 0 for the profile's. If the timestamps keep to another, the pipeline follows them.
  double sample_rate_hz = 0;
  MonitorThresholds thresholds{};
};

class PipelineSink : public RecordSink {
 public:
  /// `estimate` is valid during the call.
  virtual void OnEstimate(const Estimate& estimate) = 0;
};

/// One vehicle, from samples to estimates and records: resampler -> estimator -> last guard -> monitors.
/// It has no clock and does no I/O, so its output depends on the samples alone. One thread at a time may use
/// it.
class Pipeline {
 public:
  /// Throws InputError if an option is out of range.
  Pipeline(std::shared_ptr<const Profile> profile, const PipelineOptions& options);
  Pipeline(Pipeline&&) noexcept;
  Pipeline& operator=(Pipeline&&) noexcept;
  ~Pipeline();

  /// Each sample yields exactly one estimate with its time, once the look-ahead has passed, unless Push()
  /// returns false. Then it repeats or precedes an earlier one and is dropped, or it only adds other sensors
  /// to the same instant and is merged; both are counted. Does not allocate while the rate and the sensors'
  /// step size are steady. Throws InputError if the wheel count is not the profile's.
  bool Push(const Sample& sample, PipelineSink& sink);

  /// Ends a recording: emits the estimates that were waiting for their look-ahead. A later sample warms up
  /// anew.
  void Flush(PipelineSink& sink);

  /// As Flush(), but a rollover episode or haul cycle stays open, to go on after Save() and Restore().
  void Suspend(PipelineSink& sink);

  /// The truck has stopped sending. If it was at risk of rolling over, an event says so.
  void FallSilent(RecordSink& sink);

  /// What the estimator has learned, the monitors' state and the time reached, in a versioned format.
  [[nodiscard]] std::string Save() const;
  /// Goes on from a saved state as after a gap, so samples from just before its time are dropped as late.
  /// Throws InputError, and changes nothing, if it is damaged or of another truck.
  void Restore(std::string_view saved);

  /// While it is set, estimates and their records are flagged clock_off.
  void SetClockOff(bool off);

  /// Keeps the monitors' state.
  void SetThresholds(const MonitorThresholds& thresholds);

  [[nodiscard]] const Profile& GetProfile() const;
  [[nodiscard]] double SampleRateHz() const;
  [[nodiscard]] const TimelineCounters& Counters() const;

  /// Adds the state that Push() touches, for a caller that prefetches it.
  void MapMemory(MemoryMap& map) const;

 private:
  class Stages;
  std::unique_ptr<Stages> stages_;
};

}  // namespace strutd
