#include "core/estimate/paper/iterative.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/estimate/paper/paper_estimator.h"
#include "core/estimate/paper/polytropic.h"
#include "core/model/strut.h"

namespace strutd {
namespace paper {
namespace {

// No strut moves this fast, so a pressure that says so is wrong.
constexpr double kImpossibleSpeedMps = 10.0;
// Changes the oil's viscosity by about 0.2 %.
constexpr float kTemperatureStepK = 0.05F;

class IterativeEstimator final : public PaperEstimator {
 public:
  explicit IterativeEstimator(const EstimatorSetup& setup)
      : PaperEstimator(setup), oils_(setup.profile->struts.size()) {}

 private:
  struct OilState {
    float temperature_c = kMissing;
    FlowPaths paths;
  };

  StrutdStrut SolveStrut(std::size_t index, const StrutdSignal& signal, float temperature_c) override {
    const Strut& strut = GetProfile().struts[index];
    const Oil& oil = GetProfile().oil;
    OilState& state = oils_[index];
    const float stepped_c = kTemperatureStepK * std::round(temperature_c / kTemperatureStepK);
    if (state.temperature_c != stepped_c) state = {stepped_c, FlowPathsAt(strut, oil, stepped_c)};

    const GasMotion gas = MotionFromPressure(
        strut, oil, signal, PolytropicIndex(strut, signal.frequency_radps, temperature_c), temperature_c);
    const StrutMotion motion{
        .gas_pressure_pa = signal.pressure_pa,
        .speed_mps = std::clamp(gas.speed_mps, -kImpossibleSpeedMps, kImpossibleSpeedMps),
        .acceleration_mps2 = gas.acceleration_mps2};
    return {.force_n = static_cast<float>(AxialForceN(strut, state.paths, motion)),
            .travel_m = static_cast<float>(gas.travel_m),
            .speed_mps = static_cast<float>(motion.speed_mps),
            .acceleration_mps2 = static_cast<float>(motion.acceleration_mps2),
            .flags = motion.speed_mps == gas.speed_mps ? 0 : flag::kOutOfRange};
  }

  std::vector<OilState> oils_;  // By strut type.
};

}  // namespace
}  // namespace paper

std::unique_ptr<Estimator> MakeIterativeEstimator(const EstimatorSetup& setup) {
  return std::make_unique<paper::IterativeEstimator>(setup);
}

}  // namespace strutd
