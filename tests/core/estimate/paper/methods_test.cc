#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <random>

#include "core/estimate/paper/polytropic.h"
#include "core/model/linkage.h"
#include "core/model/statics.h"
#include "core/model/strut.h"
#include "tests/core/estimate/paper/rig.h"

namespace strutd::paper {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

// A strut whose gas length is a sine. With rigid oil, its pressure is a closed form.
struct Sine {
  double frequency_hz = 3;
  double amplitude_m = 0.005;
  double mean_pa = 3.2e6;

  [[nodiscard]] double TravelM(double time_s) const {
    return amplitude_m * std::sin(kTwoPi * frequency_hz * time_s);
  }
  [[nodiscard]] double PeakSpeedMps() const { return amplitude_m * kTwoPi * frequency_hz; }
  [[nodiscard]] double SpeedMps(double time_s) const {
    return PeakSpeedMps() * std::cos(kTwoPi * frequency_hz * time_s);
  }
  [[nodiscard]] double AccelerationMps2(double time_s) const {
    return -std::pow(kTwoPi * frequency_hz, 2) * TravelM(time_s);
  }
  [[nodiscard]] float PressurePa(const Strut& strut, double temperature_c, double time_s) const {
    const double length_m = strut.charge_pressure_pa * strut.charge_volume_m3 * (temperature_c + 273.15) /
                            (strut.charge_temperature_c + 273.15) / mean_pa / strut.RodAreaM2();
    const double index = 1 + 0.4 * (1 - std::exp(-kTwoPi * frequency_hz / 12.6)) *
                                 (1 + strut.polytropic_gain_per_k * (temperature_c - 25));
    return static_cast<float>(mean_pa * std::pow(length_m / (length_m - TravelM(time_s)), index));
  }
  /// Drives every wheel.
  [[nodiscard]] Rig::Source Drive(const Profile& profile, double temperature_c) const {
    return [*this, &profile, temperature_c](double time_s, EstimatorInput& input) {
      input.temperature_c = static_cast<float>(temperature_c);
      for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
        input.pressure_pa[wheel] = PressurePa(profile.StrutOf(wheel), temperature_c, time_s);
      }
    };
  }
};

class PaperMethod : public testing::TestWithParam<Method> {
 protected:
  static Rig RigOf(const std::string& name) {
    Rig rig{.profile = WithIdealSensors(name), .method = GetParam()};
    for (Strut& strut : rig.profile.struts) strut.oil_volume_m3 = 0;
    return rig;
  }

  /// The largest value of `error` over the last second.
  static double Worst(const Rig& rig, const std::vector<Estimate>& estimates,
                      const std::function<double(const Estimate&, double)>& error) {
    double worst = 0;
    for (auto row = static_cast<int>(std::ssize(estimates) - rig.rate_hz); row < std::ssize(estimates);
         ++row) {
      const double size = std::abs(error(estimates[row], row / rig.rate_hz));
      if (!(size <= worst)) worst = size;
    }
    return worst;
  }

  static double SpeedErrorShare(const Rig& rig, const Sine& sine, double temperature_c) {
    const auto error = [&](const Estimate& got, double time_s) {
      return got.speed_mps[0] - sine.SpeedMps(time_s);
    };
    return Worst(rig, rig.Run(6, sine.Drive(rig.profile, temperature_c)), error) / sine.PeakSpeedMps();
  }
};

INSTANTIATE_TEST_SUITE_P(Both, PaperMethod, testing::Values(Method::kIterative, Method::kLookup),
                         [](const auto& test) { return std::string(MethodName(test.param)); });

TEST_P(PaperMethod, AtRestTheRodCarriesTheLoadAndTheGasObeysBoyle) {
  const Estimate got = RigOf("bench").Standing({1.6e6});
  const double rod_area_m2 = std::numbers::pi / 4 * 0.049 * 0.049;
  EXPECT_NEAR(got.force_n[0], (1.6e6 - 101325) * rod_area_m2, 0.01);
  EXPECT_NEAR(got.travel_m[0], 5.6e-5 / 2 / rod_area_m2, 1e-7);
  EXPECT_NEAR(got.speed_mps[0], 0, 1e-9);
  EXPECT_EQ(got.wheel_flags[0], 0U);
  EXPECT_TRUE(std::isnan(got.load_sd_n[0]));
}

TEST_P(PaperMethod, OilShrinksUnderPressure) {
  Rig rig = RigOf("haul4");
  const double rigid_m = rig.Standing({12e6}).travel_m[0];
  rig.profile.struts[0].oil_volume_m3 = 0.011;
  EXPECT_NEAR(rig.Standing({12e6}).travel_m[0] - rigid_m,
              0.011 * (12e6 - 2.74e6) / 1.7e9 / rig.profile.struts[0].RodAreaM2(), 5e-5);
}

TEST_P(PaperMethod, StandingLoadsAddUpToTheWeight) {
  for (const char* name : {"wishbone6", "haul4"}) {
    const Rig rig{.profile = *LoadProfile(name), .method = GetParam()};
    for (const double payload_kg : {0.0, rig.profile.payload.rated_kg}) {
      std::vector<double> pressures_pa;
      for (const StaticCorner& corner : SolveStatics(rig.profile, payload_kg)) {
        pressures_pa.insert(pressures_pa.end(), 2, corner.pressure_pa);
      }
      const Estimate got = rig.Standing(pressures_pa);
      double total_n = 0;
      for (std::size_t wheel = 0; wheel < pressures_pa.size(); ++wheel) total_n += got.load_n[wheel];
      EXPECT_NEAR(total_n / ((rig.profile.EmptyMassKg() + payload_kg) * kGravityMps2), 1, 1e-3) << name;
    }
  }
}

TEST_P(PaperMethod, SolidAxleBalancesTheMomentOfItsStruts) {
  const Estimate got = RigOf("haul4").Standing({4e6, 4e6, 3e6, 7e6});
  EXPECT_NEAR((got.load_n[3] - got.load_n[2]) * 3.6, (got.force_n[3] - got.force_n[2]) * 1.4, 1);
  EXPECT_NEAR(got.load_n[2] + got.load_n[3], got.force_n[2] + got.force_n[3] + 2 * 8500 * kGravityMps2, 1);
}

TEST_P(PaperMethod, GivesASinesSpeedAtEveryFrequency) {
  for (const double frequency_hz : {0.5, 1.0, 3.0, 8.0}) {
    EXPECT_LT(SpeedErrorShare(RigOf("wishbone6"), {.frequency_hz = frequency_hz}, 40), 0.025) << frequency_hz;
  }
}

TEST_P(PaperMethod, GivesASinesSpeedAtAnyRateAndLookahead) {
  for (const double rate_hz : {10.0, 50.0, 100.0, 1000.0, 2000.0}) {
    for (const double lookahead_s : {0.0, 0.025, 0.1}) {
      Rig rig = RigOf("wishbone6");
      rig.rate_hz = rate_hz;
      rig.lookahead_s = lookahead_s;
      // With nothing ahead, a slow sensor's speed is up to a sample late.
      const double late = lookahead_s * rate_hz < 1 ? kTwoPi / rate_hz : 0;
      EXPECT_LT(SpeedErrorShare(rig, {.frequency_hz = 1}, 40), (rate_hz < 20 ? 0.15 : 0.03) + late)
          << rate_hz << " Hz, " << lookahead_s << " s";
    }
  }
}

TEST_P(PaperMethod, TemperatureSetsTheGasVolumeTheIndexAndTheDamping) {
  Rig rig = RigOf("wishbone6");
  rig.profile.struts[0].polytropic_gain_per_k = 0.004;
  const Strut& strut = rig.profile.struts[0];
  const Sine sine{.amplitude_m = 0.015};
  for (const double temperature_c : {-15.0, 40.0, 85.0}) {
    EXPECT_LT(SpeedErrorShare(rig, sine, temperature_c), 0.01) << temperature_c;
    const FlowPaths paths = FlowPathsAt(strut, rig.profile.oil, temperature_c);
    const auto error = [&](const Estimate& got, double time_s) {
      if (std::abs(sine.SpeedMps(time_s)) < 0.05) return 0.0;  // Friction changes sign here.
      return got.force_n[0] - AxialForceN(strut, paths,
                                          {sine.PressurePa(strut, temperature_c, time_s),
                                           sine.SpeedMps(time_s), sine.AccelerationMps2(time_s)});
    };
    EXPECT_LT(Worst(rig, rig.Run(6, sine.Drive(rig.profile, temperature_c)), error), 400) << temperature_c;
  }
}

TEST_P(PaperMethod, UndoesTheSensorsDelay) {
  Rig rig = RigOf("wishbone6");
  rig.profile.sensor = LoadProfile("wishbone6")->sensor;
  const Sine sine;
  const double delay_s = std::numbers::sqrt2 / (kTwoPi * 50);
  const Rig::Source prompt = sine.Drive(rig.profile, 40);
  const auto estimates =
      rig.Run(6, [&](double time_s, EstimatorInput& input) { prompt(time_s - delay_s, input); });
  const auto error = [&](const Estimate& got, double time_s) {
    return got.speed_mps[0] - sine.SpeedMps(time_s);
  };
  EXPECT_LT(Worst(rig, estimates, error), 0.02 * sine.PeakSpeedMps());  // The delay alone would cost 8 %.

  Strut& strut = rig.profile.struts[0];
  strut.friction = {.stribeck_speed_mps = 0.01};
  strut.orifice = {.diameter_m = 0.2, .count = 1};
  const Sine hop{.frequency_hz = 6};
  const Rig::Source hopping = hop.Drive(rig.profile, 40);
  const auto undamped =
      rig.Run(2, [&](double time_s, EstimatorInput& input) { hopping(time_s - delay_s, input); });
  const auto pressure_error = [&](const Estimate& got, double time_s) {
    return got.force_n[0] / strut.RodAreaM2() + kAtmospherePa - hop.PressurePa(strut, 40, time_s);
  };
  EXPECT_LT(Worst(rig, undamped, pressure_error), 0.01 * (hop.PressurePa(strut, 40, 0.25 / 6) - hop.mean_pa));
}

TEST_P(PaperMethod, AWishboneAddsItsHubsInertiaByVirtualWork) {
  const Rig rig = RigOf("wishbone6");
  const Sine sine{.frequency_hz = 6};
  const auto error = [&](const Estimate& got, double time_s) {
    const double ratio = MotionRatio(rig.profile.axles[0], got.travel_m[0]);
    return got.load_n[0] -
           (ratio * got.force_n[0] + 800 * (kGravityMps2 + sine.AccelerationMps2(time_s) / ratio));
  };
  const double inertia_n = 800 * sine.PeakSpeedMps() * kTwoPi * 6 / 0.7;
  EXPECT_LT(Worst(rig, rig.Run(6, sine.Drive(rig.profile, 40)), error), 0.03 * inertia_n);
}

TEST_P(PaperMethod, ARollingSolidAxleAddsItsRollInertia) {
  const Rig rig = RigOf("haul4");
  const Sine right{.amplitude_m = 0.002, .mean_pa = 6e6};
  const Sine left{.amplitude_m = -0.002, .mean_pa = 6e6};
  const auto estimates = rig.Run(6, [&](double time_s, EstimatorInput& input) {
    const Strut& strut = rig.profile.StrutOf(2);
    input.pressure_pa = {6e6F, 6e6F, left.PressurePa(strut, 40, time_s), right.PressurePa(strut, 40, time_s)};
  });
  const auto error = [&](const Estimate& got, double time_s) {
    return (got.load_n[3] - got.load_n[2]) * 3.6 / 2 - (got.force_n[3] - got.force_n[2]) * 1.4 / 2 -
           38250 * 2 * right.AccelerationMps2(time_s) / 1.4;
  };
  EXPECT_LT(Worst(rig, estimates, error), 0.03 * 38250 * 2 * right.PeakSpeedMps() * kTwoPi * 3 / 1.4);
}

TEST_P(PaperMethod, ASlowSensorGivesLoadsWithoutInertia) {
  Rig rig = RigOf("haul4");
  rig.rate_hz = 20;
  const auto error = [](const Estimate& got, double) {
    return got.load_n[0] - got.force_n[0] - 3000 * kGravityMps2;
  };
  EXPECT_LT(Worst(rig, rig.Run(3, Sine{.mean_pa = 5e6}.Drive(rig.profile, 40)), error), 0.1);
}

TEST_P(PaperMethod, FlagsBothEndStops) {
  const Estimate got = RigOf("wishbone6").Standing({2.0e6, 3e6, 12e6});
  EXPECT_EQ(got.wheel_flags[0], flag::kEndStop);
  EXPECT_EQ(got.travel_m[0], 0);
  EXPECT_EQ(got.wheel_flags[1], 0U);
  EXPECT_EQ(got.wheel_flags[2], flag::kEndStop);
  EXPECT_FLOAT_EQ(got.travel_m[2], 0.35F);
}

TEST_P(PaperMethod, ReadsNoMotionIntoAFaultAndStartsAfreshAfterIt) {
  const Rig rig = RigOf("wishbone6");
  const auto estimates = rig.Run(35, [](double time_s, EstimatorInput& input) {
    input.pressure_pa.fill(3e6F);
    if (time_s < 1) return;
    input.pressure_pa[0] = time_s < 34 ? 16e6F : 4e6F;
    input.flags[0] = time_s < 34 ? flag::kOutOfRange : 0;
  });
  for (const Estimate& got : estimates) {
    ASSERT_NEAR(got.speed_mps[0], 0, 1e-9);
    ASSERT_FLOAT_EQ(got.load_n[2], estimates.front().load_n[2]);
  }
  EXPECT_FLOAT_EQ(estimates[359].load_n[0], estimates.front().load_n[0]);
  EXPECT_EQ(estimates[359].wheel_flags[0], flag::kGap);
  EXPECT_EQ(estimates.back().wheel_flags[0], 0U);
  EXPECT_NEAR(estimates.back().travel_m[0], rig.Standing({4e6}).travel_m[0], 1e-4);
}

TEST_P(PaperMethod, StaysFiniteWhateverThePressures) {
  std::mt19937 random(7);
  std::uniform_real_distribution<float> share(0, 1);
  for (const char* name : {"bench", "wishbone6", "haul4"}) {
    for (const double rate_hz : {10.0, 360.0, 2000.0}) {
      const Rig rig{
          .profile = *LoadProfile(name), .method = GetParam(), .rate_hz = rate_hz, .lookahead_s = 0};
      const auto estimates = rig.Run(1000 / rate_hz, [&](double, EstimatorInput& input) {
        input.temperature_c = -60 + 210 * share(random);
        for (float& pressure_pa : input.pressure_pa) pressure_pa = 2e4F * std::pow(2e3F, share(random));
      });
      for (const Estimate& got : estimates) {
        ASSERT_TRUE(std::isfinite(got.force_n[0] + got.speed_mps[0] + got.load_n[0])) << name << rate_hz;
        ASSERT_GE(got.load_n[0], 0);
        ASSERT_GE(got.travel_m[0], 0);
      }
    }
  }
}

TEST(PolytropicIndex, RunsFromIsothermalToAdiabatic) {
  const Strut strut;
  EXPECT_DOUBLE_EQ(PolytropicIndex(strut, 0, 60), 1);
  EXPECT_DOUBLE_EQ(PolytropicIndex(strut, 1e4, 60), 1.4);
  EXPECT_DOUBLE_EQ(PolytropicIndex(strut, 12.6, 60), 1.4 - 0.4 / std::numbers::e);
}

}  // namespace
}  // namespace strutd::paper
