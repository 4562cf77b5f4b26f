#include "core/estimate/observer/observer.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "core/estimate/observer/body_tracker.h"
#include "core/estimate/observer/kernel.h"
#include "core/estimate/observer/load_recovery.h"
#include "core/estimate/observer/observer_model.h"
#include "core/estimate/observer/strut_tuning.h"

namespace strutd {
namespace observer {
namespace {

/// The filter coasts through an outage this long, a fifth of a wheel's hop. After a longer one it starts
/// anew.
constexpr double kCoastS = 0.025;
/// Nor can it pick up a pressure that returns further than this share from where it left.
constexpr float kCoastReach = 0.15F;
/// How long a filter that has started anew needs to find the strut's motion.
constexpr double kRelockS = 0.05;
/// Oil thins by about 3 % a degree.
constexpr float kOilTemperatureStepK = 0.25F;

/// The sensor checks hold a saturated reading at exactly full scale.
bool IsSaturated(const Profile& profile, const Estimate& due, std::size_t wheel) {
  const SensorCorrection correction =
      wheel < profile.corrections.size() ? profile.corrections[wheel] : SensorCorrection{};
  const double full_scale_pa =
      correction.gain * profile.sensor.full_scale_pa + correction.offset_pa + profile.SensorZeroPa();
  return (due.wheel_flags[wheel] & flag::kOutOfRange) != 0 && due.pressure_pa[wheel] > 0.9999 * full_scale_pa;
}

class Observer final : public Estimator {
 public:
  Observer(const EstimatorSetup& setup, Kernel kernel)
      : model_(ObserverModel::For(setup)),
        kernel_(kernel),
        is_bench_(setup.profile->IsBench()),
        coast_samples_(static_cast<int>(kCoastS / setup.period_s)),
        relock_samples_(setup.lag_samples + 1 + static_cast<int>(kRelockS / setup.period_s)),
        state_(*model_),
        recovery_(*model_),
        outages_(model_->wheel_count) {}

  void Reset(const EstimatorInput& first) override {
    const ObserverModel& model = *model_;
    std::ranges::fill(state_.blocks, BlockState{});
    std::ranges::fill(outages_, Outage{});
    for (std::size_t lane = 0; lane < state_.blocks.size() * kBlockWheels; ++lane) {
      const bool spare = lane >= model.wheel_count;
      SettleStrut(
          model, state_, lane,
          spare ? LaneOf(model.struts, &StrutConstants::spare_pressure_pa, lane) : first.pressure_pa[lane],
          first.temperature_c);
      // There is no motion to coast on.
      if (!spare && first.flags[lane] != 0) outages_[lane].samples = coast_samples_;
    }
    oil_temperature_c_ = first.temperature_c;
    SetOilTemperature(model, state_, oil_temperature_c_);
    TuneSmoothers(model, state_);

    started_ = false;
    troubled_ = true;
    until_slow_step_ = model.slow_step_samples;
    sum_sent_lateral_mps2_ = 0;
    all_sound_ = true;
  }

  void Step(const EstimatorInput& newest, Estimate& out) override {
    const ObserverModel& model = *model_;
    if (newest.any_flags != 0 || troubled_) [[unlikely]]
      FollowOutages(newest, out);
    const bool near_stop = kernel_.step_struts(model, state_, newest, out);
    if (is_bench_) {
      if (near_stop) FlagBenchEndStop(out);
    } else {
      if (!started_) [[unlikely]]
        Start(out);
      if (near_stop || (blind_ | saturated_) != 0 || recovery_.Active()) [[unlikely]] {
        recovery_.Apply(model, state_, body_, blind_, saturated_, out);
        all_sound_ = false;
      }
      sum_sent_lateral_mps2_ += out.lateral_mps2;
      kernel_.step_chassis(model, state_, out);
    }
    if (--until_slow_step_ == 0) [[unlikely]]
      SlowStep(newest);
  }

  // Long enough to weigh the body over a few bounces, and to tell an offset load from a turn.
  [[nodiscard]] double WarmUpS() const override { return 2.0; }

  void MapMemory(MemoryMap& map) const override {
    map.Add(*this);
    map.Add(state_.blocks);
    map.Add(state_.smoother.gains);
    map.Add(state_.smoother.past);
    map.Add(state_.smoother.innovations_m);
  }

 private:
  struct Outage {
    int samples = 0;    ///< How long the newest readings have been bad.
    int blind_for = 0;  ///< Steps until the strut step can be believed again.
    bool saturated = false;
    float held_pa = 0;
    float settled_pa = 0;
  };

  void Start(Estimate& out) {
    started_ = true;
    blind_at_slow_step_ = blind_;
    recovery_.Reset(blind_);
    body_.Reset(*model_, state_);
    if (blind_ == 0) return;
    // A stand-in pressure says nothing of the payload, so weigh again with the mirror images.
    recovery_.Apply(*model_, state_, body_, blind_, saturated_, out);
    body_.Reset(*model_, state_);
  }

  void FollowOutages(const EstimatorInput& newest, const Estimate& due) {
    troubled_ = false;
    blind_ = saturated_ = 0;
    for (std::size_t wheel = 0; wheel < outages_.size(); ++wheel) {
      Outage& outage = outages_[wheel];
      const bool bad = (newest.flags[wheel] & flag::kBadReading) != 0;
      if (bad && outage.samples == 0) outage.held_pa = newest.pressure_pa[wheel];
      if (bad && outage.samples <= coast_samples_) ++outage.samples;
      if (outage.samples > 0 &&
          std::abs(newest.pressure_pa[wheel] - outage.held_pa) > kCoastReach * outage.held_pa) {
        outage.samples = coast_samples_ + 1;
      }
      if (outage.samples > coast_samples_) {
        outage.blind_for = relock_samples_;
        // The lane rests at the held pressure, and at last at the one that returns.
        if (outage.settled_pa != newest.pressure_pa[wheel]) {
          outage.settled_pa = newest.pressure_pa[wheel];
          SettleStrut(*model_, state_, wheel, outage.settled_pa, newest.temperature_c);
        }
      }
      if (!bad) outage = {.blind_for = outage.blind_for, .saturated = outage.saturated};
      state_.At(&BlockState::trust, wheel) = bad ? 0 : 1;
      if (outage.blind_for > 0) {
        --outage.blind_for;
        // A reading that comes down from full scale was near the truth all along.
        if ((due.wheel_flags[wheel] & flag::kBadReading) != 0)
          outage.saturated = IsSaturated(model_->GetProfile(), due, wheel);
        (outage.saturated ? saturated_ : blind_) |= 1U << wheel;
      }
      troubled_ = troubled_ || outage.samples > 0 || ((blind_ | saturated_) != 0);
    }
  }

  void FlagBenchEndStop(Estimate& out) const {
    const float travel_m = out.travel_m[0];
    if (std::min(travel_m, model_->struts.front().stroke_m[0] - travel_m) <=
        state_.blocks.front().travel_error_m[0]) {
      out.wheel_flags[0] |= flag::kEndStop;
    }
  }

  void SlowStep(const EstimatorInput& newest) {
    const ObserverModel& model = *model_;
    until_slow_step_ = model.slow_step_samples;
    if (std::abs(newest.temperature_c - oil_temperature_c_) > kOilTemperatureStepK) {
      oil_temperature_c_ = newest.temperature_c;
      SetOilTemperature(model, state_, oil_temperature_c_);
    }
    TuneSmoothers(model, state_);
    if (is_bench_) return;
    body_.Update(model, state_,
                 {.speed_mps = newest.speed_mps,
                  .sent_lateral_mps2 = sum_sent_lateral_mps2_ / static_cast<float>(model.slow_step_samples),
                  .correction_n = recovery_.CorrectionN(),
                  .correction_nm = recovery_.CorrectionNm(),
                  .all_sound = all_sound_,
                  .sensors_changed = blind_ != blind_at_slow_step_});
    blind_at_slow_step_ = blind_;
    sum_sent_lateral_mps2_ = 0;
    all_sound_ = true;
  }

  std::shared_ptr<const ObserverModel> model_;
  Kernel kernel_;
  bool is_bench_;
  bool started_ = false;
  bool troubled_ = false;  ///< An outage is under way or has yet to be forgotten.
  bool all_sound_ = true;
  std::uint32_t blind_ = 0;
  std::uint32_t saturated_ = 0;
  std::uint32_t blind_at_slow_step_ = 0;
  int coast_samples_;
  int relock_samples_;
  int until_slow_step_ = 0;
  float oil_temperature_c_ = 0;
  float sum_sent_lateral_mps2_ = 0;
  ObserverState state_;
  BodyTracker body_;
  LoadRecovery recovery_;
  std::vector<Outage> outages_;
};

}  // namespace
}  // namespace observer

std::unique_ptr<Estimator> MakeObserver(const EstimatorSetup& setup, ObserverBuild build) {
  return std::make_unique<observer::Observer>(
      setup, build == ObserverBuild::kScalar ? observer::ScalarKernel() : observer::BestKernel());
}

}  // namespace strutd
