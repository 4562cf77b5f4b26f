#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "core/model/gas.h"
#include "core/model/linkage.h"
#include "core/model/profile_reader.h"
#include "core/model/statics.h"
#include "core/model/strut.h"

namespace strutd {
namespace {

TEST(Nitrogen, MatchesTheReferenceEquationOfState) {
  // From Span et al. (2000): temperature, pressure, density and isentropic exponent.
  for (const auto& [temperature_k, pressure_pa, density_kg_m3, exponent] :
       {std::array{300.0, 1e6, 11.2488, 1.4147}, std::array{300.0, 10e6, 111.7254, 1.6092},
        std::array{253.15, 20e6, 263.5941, 2.1779}, std::array{353.15, 30e6, 247.3462, 2.0472}}) {
    EXPECT_NEAR(NitrogenDensityKgM3(pressure_pa, temperature_k) / density_kg_m3, 1, 0.0015);
    const double step_kg_m3 = 1e-5 * density_kg_m3;
    const double warmer_k =
        temperature_k + step_kg_m3 * NitrogenAdiabaticHeating(density_kg_m3, temperature_k);
    const double rise = NitrogenPressurePa(density_kg_m3 + step_kg_m3, warmer_k) /
                            NitrogenPressurePa(density_kg_m3, temperature_k) -
                        1;
    EXPECT_NEAR(rise / 1e-5 / exponent, 1, 0.013);
  }
}

TEST(Strut, StandsFullyExtendedAtItsCharge) {
  const auto profile = LoadProfile("haul4");
  const Strut& strut = profile->struts[0];
  EXPECT_NEAR(SettledTravelM(strut, profile->oil, strut.charge_pressure_pa, strut.charge_temperature_c), 0,
              1e-9);
  EXPECT_NEAR(SettledTravelM(strut, profile->oil, SettledPressurePa(strut, profile->oil, 0.2, 55), 55), 0.2,
              1e-9);
}

TEST(Strut, AtRestTheRodCarriesTheLoad) {
  const auto profile = LoadProfile("wishbone6");
  const Strut& strut = profile->struts[0];
  EXPECT_NEAR(
      AxialForceN(strut, FlowPathsAt(strut, profile->oil, 40), {.gas_pressure_pa = 3e6 + kAtmospherePa}),
      3e6 * std::numbers::pi * 0.105 * 0.105, 1e-6);
}

TEST(Strut, ParallelFlowsAddUpToWhatTheAnnulusTakes) {
  const auto profile = LoadProfile("bench");
  const Strut& strut = profile->struts[0];
  constexpr double kViscosityPaS = 0.065;
  const double drop_pa = -PressureDropPa(strut, FlowPathsAt(strut, profile->oil, 30), {2e6, -0.2});
  const double leak_m3ps =
      drop_pa * std::numbers::pi * 0.075 * std::pow(0.0005, 3) / (12 * kViscosityPaS * 0.04);
  const double orifice_m3ps = 0.2 * strut.AnnulusAreaM2() - leak_m3ps;
  const double viscous_pa =
      128 * kViscosityPaS * 0.01 * orifice_m3ps / (std::numbers::pi * std::pow(0.006, 4));
  EXPECT_NEAR(viscous_pa + 2.0 * 850 / 2 * std::pow(orifice_m3ps / CircleAreaM2(0.006), 2), drop_pa,
              1e-6 * drop_pa);
}

TEST(Strut, TheCheckValveOpensInCompressionAndTheAnnulusCavitates) {
  const auto profile = LoadProfile("wishbone6");
  const Strut& strut = profile->struts[0];
  const FlowPaths paths = FlowPathsAt(strut, profile->oil, 40);
  const double compression_pa = PressureDropPa(strut, paths, {3e6, 0.3});
  EXPECT_GT(compression_pa, 0);
  EXPECT_LT(PressureDropPa(strut, paths, {3e6, -0.3}), -3 * compression_pa);
  EXPECT_EQ(PressureDropPa(strut, paths, {3e6, 3}), 3e6);
}

TEST(Strut, FrictionOpposesMotionAndPeaksAtBreakaway) {
  const Friction friction{
      .coulomb_n = 100, .coulomb_n_per_pa = 1e-4, .static_ratio = 1.5, .stribeck_speed_mps = 0.01};
  EXPECT_NEAR(FrictionN(friction, 1e6, 0.5), 200, 1e-6);
  EXPECT_NEAR(FrictionN(friction, 1e6, -0.5), -200, 1e-6);
  EXPECT_GT(FrictionN(friction, 1e6, 0.006), 250);
}

TEST(Oil, ViscosityIsGeometricBetweenItsPoints) {
  EXPECT_NEAR(ViscosityPaS(LoadProfile("bench")->oil, 40), std::sqrt(0.065 * 0.032), 1e-12);
}

TEST(Linkage, TheRatioObeysVirtualWork) {
  Axle axle = LoadProfile("wishbone6")->axles[0];
  axle.linkage.ratio_by_travel.clear();
  const Linkage& arms = axle.linkage;
  constexpr double kTurnRad = 1e-6;
  const double hub_rise_m =
      arms.lower_arm_m * (std::sin(arms.lower_arm_angle_rad + kTurnRad) - std::sin(arms.lower_arm_angle_rad));
  const double travel_m = arms.force_arm_m * std::cos(arms.strut_inclination_rad) * kTurnRad;
  // wheel force * hub rise = strut force * travel
  EXPECT_NEAR(MotionRatio(axle, axle.static_travel_m) * hub_rise_m / travel_m, 1, 1e-6);
  EXPECT_NEAR(MotionRatio(axle, axle.static_travel_m), 0.70, 0.005);
}

TEST(Linkage, AMeasuredCurveIsPreferred) {
  const Axle axle = LoadProfile("wishbone6")->axles[0];
  EXPECT_NEAR(MotionRatio(axle, (0.169 + 0.2073) / 2), (0.7048 + 0.7219) / 2, 1e-12);
  EXPECT_EQ(MotionRatio(axle, 5), 0.7696);
}

TEST(Statics, TwoAxlesObeyTheLeverRule) {
  const auto corners = SolveStatics(*LoadProfile("haul4"), 95000);
  const double front_kg = (47000 * 2.6 + 95000 * 1.0) / 4.6 / 2 + 3000;
  EXPECT_NEAR(corners[0].wheel_load_n, front_kg * kGravityMps2, 1);
  EXPECT_NEAR(corners[0].wheel_load_n + corners[1].wheel_load_n, 165000 * kGravityMps2 / 2, 1);
}

TEST(Statics, AnEmptyTruckStandsNearItsStaticTravel) {
  for (const StaticCorner& corner : SolveStatics(*LoadProfile("wishbone6"), 0))
    EXPECT_NEAR(corner.travel_m, 0.16, 0.015);
}

}  // namespace
}  // namespace strutd
