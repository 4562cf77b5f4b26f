#include "core/estimate/paper/paper_estimator.h"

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
}

void PaperEstimator::Reset(const EstimatorInput& first) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    StrutdResetTracker(&constants_->Smoother(wheel.strut), &wheel.tracker, wheel.history.data(),
                       first.pressure_pa[index]);
  }
}

void PaperEstimator::Step(const EstimatorInput& newest, Estimate& out) {
  for (std::size_t index = 0; index < wheels_.size(); ++index) {
    Wheel& wheel = wheels_[index];
    const StrutdSignal signal =
        StrutdSmooth(&constants_->Smoother(wheel.strut), &wheel.tracker, wheel.history.data(),
                     newest.pressure_pa[index], (newest.flags[index] & flag::kBadReading) == 0);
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
}

}  // namespace strutd::paper
