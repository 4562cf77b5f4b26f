#include "core/pipeline/pipeline.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/estimate/estimator.h"
#include "core/input_error.h"
#include "core/monitor/monitors.h"
#include "core/pipeline/gap_filler.h"
#include "core/pipeline/limits.h"
#include "core/pipeline/lookahead_queue.h"
#include "core/pipeline/saved_pipeline.h"
#include "core/pipeline/sensor_guard.h"
#include "core/pipeline/timeline.h"
#include "core/signals/held_signals.h"

namespace strutd {
namespace {

/// How long after a gap the smoothers still lean on the samples made up for it.
constexpr double kGapSettlingS = 0.1;

double CheckedPeriodS(const Profile& profile, const PipelineOptions& options) {
  if (!(options.lookahead_s >= 0 && options.lookahead_s <= kMaxLookaheadS)) {
    throw InputError(fmt::format("a look-ahead of {:g} ms is outside 0 to {:g} ms", 1e3 * options.lookahead_s,
                                 1e3 * kMaxLookaheadS));
  }
  const double rate_hz = options.sample_rate_hz == 0 ? profile.sample_rate_hz : options.sample_rate_hz;
  // A rate measured from timestamps may be a little off.
  if (!(rate_hz >= 0.99 * kMinSampleRateHz && rate_hz <= 1.01 * kMaxSampleRateHz)) {
    throw InputError(fmt::format("a sample rate of {:g} Hz is outside {:g} to {:g} Hz", rate_hz,
                                 kMinSampleRateHz, kMaxSampleRateHz));
  }
  // Rounded, so that a rate gives the same numbers whether it was stated, measured or sent as a period.
  const double whole_hz = std::round(rate_hz);
  return 1 / (std::abs(rate_hz / whole_hz - 1) < 2e-3 ? whole_hz : std::round(rate_hz * 100) / 100);
}

int LagSamples(double lookahead_s, double period_s) {
  return static_cast<int>(lookahead_s / period_s + 1e-6);
}

}  // namespace

class Pipeline::Stages {
 public:
  Stages(std::shared_ptr<const Profile> profile, const PipelineOptions& options, double period_s)
      : method_(options.method),
        lookahead_s_(options.lookahead_s),
        setup_{std::move(profile), period_s, LagSamples(lookahead_s_, period_s)},
        axle_count_(setup_.profile->axles.size()),
        timeline_(period_s),
        guard_(*setup_.profile, period_s),
        queue_(setup_.profile->WheelCount(), setup_.lag_samples),
        estimator_(MakeEstimator(method_, setup_)),
        monitors_(setup_.profile, options.thresholds, period_s) {
    estimate_.wheel_count = setup_.profile->WheelCount();
    lifted_below_n_ = static_cast<float>(kLiftedShare * setup_.profile->EmptyMassKg() * kGravityMps2 /
                                         static_cast<double>(estimate_.wheel_count));
  }

  bool Push(const Sample& sample, PipelineSink& sink) {
    if (sample.pressure_pa.size() != estimate_.wheel_count) [[unlikely]] {
      throw InputError(fmt::format("a sample has {} pressures, but profile {} takes {}",
                                   sample.pressure_pa.size(), setup_.profile->name, estimate_.wheel_count));
    }
    const Timeline::Placement placement = timeline_.Place(sample.time_ns);
    if (placement.kind == Timeline::Placement::Kind::kDrop) [[unlikely]]
      return false;
    if (placement.kind == Timeline::Placement::Kind::kRestart) [[unlikely]] {
      Restart(sample, sink);
    } else if (placement.missing > 0) [[unlikely]] {
      Bridge(sample, placement.missing, sink);
    } else {
      previous_pressure_pa_ = input_.pressure_pa;
      Check(sample);
    }
    Advance(sample.time_ns, input_, sample.wrong_rate ? flag::kWrongRate : 0, sink);
    return true;
  }

  void Flush(PipelineSink& sink) {
    Drain(0, sink);
    monitors_.Flush(sink);
    timeline_.Close();
  }

  void Suspend(PipelineSink& sink) {
    Drain(0, sink);
    timeline_.Interrupt();
  }

  [[nodiscard]] std::string Save() const {
    return SavedPipeline{method_, timeline_.ReachedNs(), estimator_->Save(), monitors_.Save()}.Encode();
  }

  void Restore(std::string_view bytes) {
    const SavedPipeline saved = SavedPipeline::Decode(bytes);
    std::unique_ptr<Estimator> estimator = MakeEstimator(method_, setup_);
    if (saved.method == method_) estimator->Restore(saved.estimator);
    monitors_.Restore(saved.monitors);
    estimator_ = std::move(estimator);
    running_ = false;
    if (saved.reached_ns) timeline_.Resume(*saved.reached_ns);
  }

  void SetClockOff(bool off) { clock_flags_ = off ? flag::kClockOff : 0; }
  [[nodiscard]] Monitors& GetMonitors() { return monitors_; }

  void SetThresholds(const MonitorThresholds& thresholds) { monitors_.SetThresholds(thresholds); }

  [[nodiscard]] const EstimatorSetup& Setup() const { return setup_; }
  [[nodiscard]] const TimelineCounters& Counters() const { return timeline_.Counters(); }

  void MapMemory(MemoryMap& map) const {
    map.Add(*this);
    guard_.MapMemory(map);
    queue_.MapMemory(map);
    estimator_->MapMemory(map);
    monitors_.MapMemory(map);
  }

 private:
  [[nodiscard]] int StepsIn(double duration_s) const {
    return static_cast<int>(std::ceil(duration_s / setup_.period_s));
  }

  void Check(const Sample& sample) {
    guard_.Check(sample, input_);
    const double elapsed_s = 1e-9 * std::abs(static_cast<double>(sample.time_ns) - last_time_ns_);
    last_time_ns_ = static_cast<double>(sample.time_ns);
    const Sample& held = signals_.Update(sample, elapsed_s);
    input_.speed_mps = held.speed_mps;
    input_.lateral_mps2 = held.lateral_mps2;
    input_.auxiliary = held.auxiliary;
  }

  void Restart(const Sample& sample, PipelineSink& sink) {
    const bool interrupted = running_;
    Drain(flag::kGap, sink);
    if (std::abs(timeline_.PeriodS() / setup_.period_s - 1) > 1e-9) {
      setup_.period_s = timeline_.PeriodS();
      setup_.lag_samples = LagSamples(lookahead_s_, setup_.period_s);
      guard_ = SensorGuard(*setup_.profile, setup_.period_s);
      queue_ = LookaheadQueue(estimate_.wheel_count, setup_.lag_samples);
      estimator_ = MakeEstimator(method_, setup_);
    }
    guard_.AllowLeap();
    Check(sample);
    previous_pressure_pa_ = input_.pressure_pa;
    queue_.Reset(input_, estimate_);
    estimator_->Reset(input_);
    monitors_.Restart(setup_.period_s);
    steady_flags_ = setup_.IsQuasiStatic() ? flag::kQuasiStatic : 0;
    warm_up_steps_ = setup_.lag_samples + StepsIn(estimator_->WarmUpS());
    gap_steps_ = interrupted ? setup_.lag_samples + StepsIn(kGapSettlingS) : 0;
    running_ = true;
  }

  void Bridge(const Sample& sample, int missing, PipelineSink& sink) {
    GapFiller filler(input_, previous_pressure_pa_, estimate_.wheel_count, setup_.period_s);
    guard_.AllowLeap();
    Check(sample);
    gap_steps_ = missing + setup_.lag_samples + StepsIn(kGapSettlingS);
    for (int step = 0; step < missing; ++step) {
      const EstimatorInput& made_up =
          step < setup_.lag_samples ? filler.Coast() : filler.Approach(input_, missing - step + 1);
      previous_pressure_pa_ = made_up.pressure_pa;
      Advance(std::nullopt, made_up, 0, sink);
    }
  }

  void Drain(Flags flags, PipelineSink& sink) {
    if (!std::exchange(running_, false)) return;
    GapFiller filler(input_, previous_pressure_pa_, estimate_.wheel_count, setup_.period_s);
    for (int step = 0; step < setup_.lag_samples; ++step) {
      Advance(std::nullopt, filler.Coast(), flags | flag::kShortLookahead, sink);
    }
  }

  void Advance(std::optional<std::int64_t> time_ns, const EstimatorInput& input, Flags flags,
               PipelineSink& sink) {
    const bool owed = queue_.Exchange(time_ns, input, estimate_);
    estimator_->Step(input, estimate_);
    if (warm_up_steps_ > 0) {
      --warm_up_steps_;
      flags |= flag::kWarmingUp;
    }
    if (gap_steps_ > 0) {
      --gap_steps_;
      flags |= flag::kGap;
    }
    if (!owed) return;
    estimate_.flags = flags | steady_flags_ | clock_flags_ | estimate_.wheel_flags[0];
    DeriveLoadTransfer();
    monitors_.Update(estimate_, sink);
    sink.OnEstimate(estimate_);
  }

  void DeriveLoadTransfer() {
    // With both wheels in the air nothing is transferred.
    constexpr float kTinyN = 1e-3F;
    float difference_n = 0;
    float total_n = kTinyN;
    for (std::size_t axle = 0; axle < axle_count_; ++axle) {
      const float left_n = estimate_.load_n[2 * axle];
      const float right_n = estimate_.load_n[2 * axle + 1];
      if (left_n < lifted_below_n_) estimate_.wheel_flags[2 * axle] |= flag::kWheelLift;
      if (right_n < lifted_below_n_) estimate_.wheel_flags[2 * axle + 1] |= flag::kWheelLift;
      estimate_.flags |= estimate_.wheel_flags[2 * axle] | estimate_.wheel_flags[2 * axle + 1];
      estimate_.axle_ltr[axle] = (right_n - left_n) / (right_n + left_n + kTinyN);
      difference_n += right_n - left_n;
      total_n += right_n + left_n;
    }
    estimate_.ltr = difference_n / total_n;
  }

  Method method_;
  double lookahead_s_;
  EstimatorSetup setup_;
  std::size_t axle_count_;
  float lifted_below_n_ = 0;
  bool running_ = false;
  Flags steady_flags_ = 0;
  Flags clock_flags_ = 0;
  int warm_up_steps_ = 0;
  int gap_steps_ = 0;
  Timeline timeline_;
  SensorGuard guard_;
  HeldSignals signals_;
  double last_time_ns_ = 0;
  LookaheadQueue queue_;
  std::unique_ptr<Estimator> estimator_;
  Monitors monitors_;
  EstimatorInput input_;
  WheelValues previous_pressure_pa_{};
  Estimate estimate_;
};

Pipeline::Pipeline(std::shared_ptr<const Profile> profile, const PipelineOptions& options) {
  const double period_s = CheckedPeriodS(*profile, options);
  stages_ = std::make_unique<Stages>(std::move(profile), options, period_s);
}

Pipeline::Pipeline(Pipeline&&) noexcept = default;
Pipeline& Pipeline::operator=(Pipeline&&) noexcept = default;
Pipeline::~Pipeline() = default;

bool Pipeline::Push(const Sample& sample, PipelineSink& sink) { return stages_->Push(sample, sink); }

void Pipeline::Flush(PipelineSink& sink) { stages_->Flush(sink); }

void Pipeline::Suspend(PipelineSink& sink) { stages_->Suspend(sink); }

void Pipeline::FallSilent(RecordSink& sink) { stages_->GetMonitors().FallSilent(sink); }

std::string Pipeline::Save() const { return stages_->Save(); }

void Pipeline::Restore(std::string_view saved) { stages_->Restore(saved); }

std::uint32_t Pipeline::Revision() const { return stages_->GetMonitors().Revision(); }

void Pipeline::SetClockOff(bool off) { stages_->SetClockOff(off); }

void Pipeline::SetThresholds(const MonitorThresholds& thresholds) { stages_->SetThresholds(thresholds); }

void Pipeline::MapMemory(MemoryMap& map) const { stages_->MapMemory(map); }

const Profile& Pipeline::GetProfile() const { return *stages_->Setup().profile; }

double Pipeline::SampleRateHz() const { return 1 / stages_->Setup().period_s; }

const TimelineCounters& Pipeline::Counters() const { return stages_->Counters(); }

}  // namespace strutd
