#include "core/estimate/paper/paper_estimator.h"

#include <algorithm>

#include "core/estimate/vehicle/follower.h"

namespace strutd::paper {

static_assert(kStrutdWarmingUp == flag::kWarmingUp && kStrutdGap == flag::kGap &&
              kStrutdSensorFault == flag::kSensorFault && kStrutdOutOfRange == flag::kOutOfRange &&
              kStrutdEndStop == flag::kEndStop && kStrutdWheelLift == flag::kWheelLift &&
              kStrutdQuasiStatic == flag::kQuasiStatic && kStrutdOutsideTable == flag::kOutsideTable);

PaperEstimator::PaperEstimator(const EstimatorSetup& setup)
    : profile_(setup.profile),
      constants_(WheelConstants::Shared(setup)),
      wheels_(profile_->WheelCount()),
      struts_(profile_->WheelCount()) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    wheel.strut = profile_->IsBench() ? 0 : profile_->axles[index / 2].strut;
    wheel.history.resize(2 * constants_->Smoother(wheel.strut).span);
  }
  if (!profile_->IsBench()) follower_ = std::make_unique<vehicle::Follower>(profile_, setup.period_s);
}

PaperEstimator::~PaperEstimator() = default;

std::string PaperEstimator::Save() const { return follower_ ? follower_->Filter().Save() : std::string(); }

void PaperEstimator::Restore(std::string_view saved) {
  if (follower_ && !saved.empty()) follower_->Filter().Restore(saved);
}

void PaperEstimator::Reset(const EstimatorInput& first) {
  if (follower_) follower_->Restart();
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    StrutdResetTracker(&constants_->Smoother(wheel.strut), &wheel.tracker, wheel.history.data(),
                       first.pressure_pa[index]);
    wheel.guesses = 0;
    wheel.read_pa = first.pressure_pa[index];
  }
}

void PaperEstimator::MendGuesses(const StrutdSmoother& smoother, float pressure_pa, Wheel& wheel) {
  const float step_pa = (pressure_pa - wheel.read_pa) / static_cast<float>(wheel.guesses + 1);
  for (int age = std::min(wheel.guesses, smoother.span) - 1; age >= 0; --age) {
    const int place = (wheel.tracker.newest + age) % smoother.span;
    StrutdReading& reading = wheel.history[place];
    reading.pressure_pa = pressure_pa - static_cast<float>(age + 1) * step_pa;
    // A change spans one stride. No tap reads one whose start has left the history.
    if (age + smoother.stride < smoother.span)
      reading.change_pa = reading.pressure_pa - wheel.history[place + smoother.stride].pressure_pa;
    wheel.history[place + smoother.span] = reading;
  }
  wheel.tracker.bridged_samples = std::max(wheel.bridged_before.value_or(0) - wheel.guesses, 0);
}

void PaperEstimator::Step(const EstimatorInput& newest, Estimate& out) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    const bool sound = (newest.flags[index] & flag::kBadReading) == 0;
    // As on a controller, a wheel without a reading holds its last one. It is mended if readings soon return.
    const bool unread = !newest.guessed && (newest.unread >> index & 1) != 0;
    const bool gave_up = wheel.guesses > 0 && (newest.flags[index] & flag::kSensorFault) != 0;
    if (sound && (newest.guessed || unread)) {
      if (wheel.guesses++ == 0) wheel.bridged_before = wheel.tracker.bridged_samples;
    } else if (gave_up) {
      wheel.bridged_before.reset();
    } else {
      if (sound && wheel.guesses > 0 && wheel.bridged_before)
        MendGuesses(constants_->Smoother(wheel.strut), newest.pressure_pa[index], wheel);
      wheel.guesses = 0;
      wheel.read_pa = newest.pressure_pa[index];
    }
    const StrutdSignal signal =
        StrutdSmooth(&constants_->Smoother(wheel.strut), &wheel.tracker, wheel.history.data(),
                     unread || gave_up ? wheel.read_pa : newest.pressure_pa[index], sound && !unread);
    StrutdStrut& strut = struts_[index];
    strut = SolveStrut(wheel.strut, signal, newest.temperature_c);
    StrutdLimitTravel(&constants_->Stops(wheel.strut), &strut);

    // A good reading close to a bad one has part of its motion made up.
    const bool bridged =
        wheel.tracker.bridged_samples > 0 && (out.wheel_flags[index] & flag::kBadReading) == 0;
    out.wheel_flags[index] |= strut.flags | (bridged ? flag::kGap : 0);
    out.force_n[index] = strut.force_n;
    out.travel_m[index] = strut.travel_m;
    out.speed_mps[index] = strut.speed_mps;
    out.load_sd_n[index] = kMissing;
  }
  const std::vector<StrutdAxle>& axles = constants_->Axles();
  for (std::size_t axle = 0; axle < axles.size(); ++axle) {
    StrutdAxleLoads(&axles[axle], &struts_[2 * axle], &out.load_n[2 * axle]);
  }
  if (follower_) follower_->Step(out);
}

}  // namespace strutd::paper
