#include "core/pipeline/pipeline.h"

#include <fmt/format.h>

#include <optional>
#include <utility>

#include "core/input_error.h"
#include "core/pipeline/estimation.h"
#include "core/pipeline/resampler.h"
#include "core/pipeline/saved_pipeline.h"
#include "core/pipeline/timeline.h"
#include "core/signals/rates.h"
#include "core/vector_code.h"

namespace strutd {
namespace {

double CheckedPeriodS(const Profile& profile, const PipelineOptions& options) {
  if (!(options.lookahead_s >= 0 && options.lookahead_s <= kMaxLookaheadS)) {
    throw InputError(fmt::format("a look-ahead of {:g} ms is outside 0 to {:g} ms", 1e3 * options.lookahead_s,
                                 1e3 * kMaxLookaheadS));
  }
  const double rate_hz = options.sample_rate_hz == 0 ? profile.sample_rate_hz : options.sample_rate_hz;
  // A rate measured from timestamps may be a little off.
  if (!(rate_hz >= 0.99 * kSlowestFeedHz && rate_hz <= 1.01 * kMaxSampleRateHz)) {
    throw InputError(fmt::format("a sample rate of {:g} Hz is outside {:g} to {:g} Hz", rate_hz,
                                 kSlowestFeedHz, kMaxSampleRateHz));
  }
  return 1 / RoundRateHz(rate_hz, 2e-3);
}

[[noreturn, gnu::noinline]] void RefuseWheelCount(const Sample& sample, const Profile& profile) {
  throw InputError(fmt::format("a sample has {} pressures, but profile {} takes {}",
                               sample.pressure_pa.size(), profile.name, profile.WheelCount()));
}

}  // namespace

class Pipeline::Stages {
 public:
  Stages(std::shared_ptr<const Profile> profile, const PipelineOptions& options)
      : wheel_count(profile->WheelCount()),
        method(options.method),
        timeline(CheckedPeriodS(*profile, options)),
        estimation(std::move(profile), options, timeline),
        resampler(timeline, estimation) {}

  std::size_t wheel_count;
  Method method;
  Timeline timeline;
  Estimation estimation;
  Resampler resampler;
};

Pipeline::Pipeline(std::shared_ptr<const Profile> profile, const PipelineOptions& options)
    : stages_(std::make_unique<Stages>(std::move(profile), options)) {}

Pipeline::Pipeline(Pipeline&&) noexcept = default;
Pipeline& Pipeline::operator=(Pipeline&&) noexcept = default;
Pipeline::~Pipeline() = default;

STRUTD_HOT bool Pipeline::Push(const Sample& sample, PipelineSink& sink) {
  if (sample.pressure_pa.size() != stages_->wheel_count) RefuseWheelCount(sample, GetProfile());
  MemoryMap::FetchSome();
  return stages_->resampler.Push(sample, sink);
}

void Pipeline::Flush(PipelineSink& sink) {
  stages_->resampler.Drain(sink);
  stages_->estimation.GetMonitors().Flush(sink);
  stages_->timeline.Close();
}

void Pipeline::Suspend(PipelineSink& sink) {
  stages_->resampler.Drain(sink);
  stages_->timeline.Interrupt();
}

void Pipeline::FallSilent(RecordSink& sink) { stages_->estimation.GetMonitors().FallSilent(sink); }

std::string Pipeline::Save() const {
  const Estimation& estimation = stages_->estimation;
  return SavedPipeline{stages_->method, stages_->timeline.ReachedNs(), estimation.SaveEstimator(),
                       estimation.GetMonitors().Save()}
      .Encode();
}

void Pipeline::Restore(std::string_view saved) {
  const SavedPipeline state = SavedPipeline::Decode(saved);
  stages_->estimation.Restore(
      state.method == stages_->method ? std::optional<std::string_view>(state.estimator) : std::nullopt,
      state.monitors);
  stages_->resampler.Discard();
  stages_->timeline.Close();
  if (state.reached_ns) stages_->timeline.Resume(*state.reached_ns);
}

void Pipeline::SetClockOff(bool off) { stages_->estimation.SetClockOff(off); }

void Pipeline::SetThresholds(const MonitorThresholds& thresholds) {
  stages_->estimation.GetMonitors().SetThresholds(thresholds);
}

void Pipeline::MapMemory(MemoryMap& map) const {
  map.Add(*stages_);
  for (const auto bytes : stages_->resampler.Checks().BusyBytes()) map.Add(bytes);
  stages_->estimation.Queue().MapMemory(map);
  stages_->estimation.GetEstimator().MapMemory(map);
  stages_->estimation.GetMonitors().MapMemory(map);
}

const Profile& Pipeline::GetProfile() const { return stages_->estimation.GetProfile(); }

double Pipeline::SampleRateHz() const { return stages_->timeline.RateHz(); }

const TimelineCounters& Pipeline::Counters() const { return stages_->timeline.Counters(); }

}  // namespace strutd
