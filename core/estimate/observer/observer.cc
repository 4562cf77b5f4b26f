#include "core/estimate/observer/observer.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/estimate/observer/body_layer.h"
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
/// A strut whose travel is within this share of its tolerance from an end is taken to be there.
constexpr float kAtStopTolerances = 0.4F;
/// Oil thins by about 3 % a degree.
constexpr float kOilTemperatureStepK = 0.25F;

class Observer final : public Estimator {
 public:
  Observer(const EstimatorSetup& setup, LaneSteps steps)
      : model_(ObserverModel::For(setup)),
        steps_(steps),
        coast_samples_(static_cast<int>(kCoastS / setup.period_s)),
        relock_samples_(setup.lag_samples + 1 + static_cast<int>(kRelockS / setup.period_s)),
        state_(*model_),
        lanes_(state_.blocks.size()),
        outages_(model_->wheel_count) {
    if (!setup.profile->IsBench()) body_.emplace(*model_, lanes_.data());
  }

  void Reset(const EstimatorInput& first) override {
    const ObserverModel& model = *model_;
    std::ranges::fill(state_.blocks, BlockState{});
    std::ranges::fill(outages_, Outage{});
    const bool rests = body_ && body_->Filter().RestsAt(first.pressure_pa);
    for (std::size_t lane = 0; lane < state_.blocks.size() * kBlockWheels; ++lane) {
      const bool spare = lane >= model.wheel_count;
      const float gas_k = rests && !spare ? body_->Filter().SupportOf(lane).rest.gas_k : 0;
      SettleStrut(
          model, state_, lane,
          spare ? LaneOf(model.struts, &StrutConstants::spare_pressure_pa, lane) : first.pressure_pa[lane],
          gas_k > 0 ? gas_k - static_cast<float>(kZeroCelsiusK) : first.temperature_c);
      // There is no motion to coast on.
      if (!spare && first.flags[lane] != 0) outages_[lane].samples = coast_samples_;
    }
    oil_temperature_c_ = first.temperature_c;
    SetOilTemperature(model, state_, oil_temperature_c_);
    TuneSmoothers(model, state_);

    if (body_) body_->Restart();
    troubled_ = true;
    until_slow_step_ = model.slow_step_samples;
  }

  void Step(const EstimatorInput& newest, Estimate& out) override {
    const ObserverModel& model = *model_;
    if (newest.any_flags != 0 || troubled_) [[unlikely]]
      FollowOutages(newest, out);
    MemoryMap::FetchSome();
    const bool near_stop = steps_.step_struts(model, state_, lanes_.data(), newest, out);
    MemoryMap::FetchSome();
    if (near_stop) FlagEndStops(out);
    if (body_) body_->Step(steps_, state_, blind_, saturated_, out);
    if (--until_slow_step_ == 0) [[unlikely]]
      SlowStep(newest);
  }

  // Long enough to weigh the body over a few bounces, and to tell an offset load from a turn.
  [[nodiscard]] double WarmUpS() const override { return 2.0; }

  [[nodiscard]] std::string Save() const override { return body_ ? body_->Filter().Save() : std::string(); }

  void Restore(std::string_view saved) override {
    if (body_ && !saved.empty()) body_->Filter().Restore(saved);
  }

  void MapMemory(MemoryMap& map) const override {
    map.Add(*this);
    map.Add(state_.blocks);
    map.Add(state_.smoother.gains);
    map.Add(state_.smoother.past);
    map.Add(state_.smoother.innovations_m);
    map.Add(lanes_);
    if (!body_) return;
    const vehicle::VehicleFilter& filter = body_->Filter();
    for (const auto block : filter.Belief().Blocks()) map.Add(block);
    map.Add(filter.Loads().bypasses);
    map.AddBytes(&filter.SupportOf(0), model_->wheel_count * sizeof(vehicle::Support));
  }

 private:
  struct Outage {
    int samples = 0;    ///< How long the newest readings have been bad.
    int blind_for = 0;  ///< Steps until the strut step can be believed again.
    bool saturated = false;
    float held_pa = 0;
    float settled_pa = 0;
  };

  [[gnu::noinline]] void FollowOutages(const EstimatorInput& newest, const Estimate& due) {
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
          outage.saturated = vehicle::IsSaturated(model_->GetProfile(), due, wheel);
        (outage.saturated ? saturated_ : blind_) |= 1U << wheel;
      }
      troubled_ = troubled_ || outage.samples > 0 || ((blind_ | saturated_) != 0);
    }
  }

  /// A hit may be over within one step of the vehicle filter, which flags the stops that it finds loaded.
  [[gnu::noinline]] void FlagEndStops(Estimate& out) {
    for (std::size_t wheel = 0; wheel < model_->wheel_count; ++wheel) {
      const float travel_m = out.travel_m[wheel];
      const float clearance_m =
          std::min(travel_m, LaneOf(model_->struts, &StrutConstants::stroke_m, wheel) - travel_m);
      if (clearance_m <= kAtStopTolerances * state_.At(&BlockState::travel_error_m, wheel) &&
          !vehicle::Has(blind_, wheel))
        out.wheel_flags[wheel] |= flag::kEndStop;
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
  }

  std::shared_ptr<const ObserverModel> model_;
  LaneSteps steps_;
  bool troubled_ = false;  ///< An outage is under way or has yet to be forgotten.
  std::uint32_t blind_ = 0;
  std::uint32_t saturated_ = 0;
  int coast_samples_;
  int relock_samples_;
  int until_slow_step_ = 0;
  float oil_temperature_c_ = 0;
  ObserverState state_;
  std::vector<LoadLanes> lanes_;
  std::optional<BodyLayer> body_;  ///< A strut on a bench has none.
  std::vector<Outage> outages_;
};

}  // namespace
}  // namespace observer

std::unique_ptr<Estimator> MakeObserver(const EstimatorSetup& setup, ObserverBuild build) {
  return std::make_unique<observer::Observer>(
      setup, build == ObserverBuild::kScalar ? observer::ScalarLaneSteps() : observer::BestLaneSteps());
}

}  // namespace strutd
