#include "core/estimate/paper/lookup.h"

#include <gtest/gtest.h>

#include <random>

#include "core/estimate/paper/polytropic.h"
#include "core/input_error.h"
#include "core/model/strut.h"
#include "core/sim/simulator.h"
#include "tests/core/estimate/paper/rig.h"

namespace strutd::paper {
namespace {

Flags LookUpFlags(const LookupTable& table, float pressure_pa, float rate_pa_per_s, float temperature_c) {
  const StrutdSignal signal{pressure_pa, rate_pa_per_s, 0, pressure_pa, 20};
  return table.LookUp(signal, temperature_c).flags;
}

TEST(LookupTable, AgreesWithTheModelBetweenItsNodes) {
  std::mt19937 random(3);
  const auto between = [&](double low, double high) {
    return static_cast<float>(std::uniform_real_distribution(low, high)(random));
  };
  for (const char* name : {"wishbone6", "haul4"}) {
    const auto profile = LoadProfile(name);
    const Strut& strut = profile->struts.back();
    const LookupTable table(*profile, strut, {});
    for (int trial = 0; trial < 3000; ++trial) {
      const float temperature_c = between(-20, 90);
      StrutdSignal signal{between(2.5e6, 15e6), 1, 0, 0, between(1.3, 50)};
      signal.mean_pa = signal.pressure_pa * between(0.7, 1.4);
      const double index = PolytropicIndex(strut, signal.frequency_radps, temperature_c);
      const double compliance =
          MotionFromPressure(strut, profile->oil, signal, index, temperature_c).speed_mps;
      signal.rate_pa_per_s = static_cast<float>(2 * std::pow(between(-1, 1), 3) / compliance);
      signal.acceleration_pa_per_s2 = static_cast<float>(between(-20, 20) / compliance);
      const GasMotion gas = MotionFromPressure(strut, profile->oil, signal, index, temperature_c);
      const double force_n = AxialForceN(strut, FlowPathsAt(strut, profile->oil, temperature_c),
                                         {signal.pressure_pa, gas.speed_mps, gas.acceleration_mps2});
      const double gas_force_n = signal.pressure_pa * strut.RodAreaM2();

      const StrutdStrut got = table.LookUp(signal, temperature_c);
      ASSERT_EQ(got.flags, 0U);
      ASSERT_NEAR(got.travel_m, gas.travel_m, 5e-4);
      ASSERT_NEAR(got.speed_mps, gas.speed_mps, 0.005 * std::abs(gas.speed_mps));
      ASSERT_NEAR(got.acceleration_mps2, gas.acceleration_mps2,
                  0.005 * (40 + std::abs(gas.acceleration_mps2)));
      ASSERT_NEAR(got.force_n, force_n, 0.006 * gas_force_n + 0.02 * std::abs(force_n - gas_force_n));
    }
  }
}

TEST(LookupTable, FlagsInputOutsideIt) {
  const auto profile = LoadProfile("wishbone6");
  const LookupTable table(*profile, profile->struts[0], {});
  EXPECT_EQ(LookUpFlags(table, 3e6, 1e7, 40), 0U);
  EXPECT_EQ(LookUpFlags(table, 0.9e6, 0, 40), flag::kOutsideTable);
  EXPECT_EQ(LookUpFlags(table, 20e6, 0, 40), flag::kOutsideTable);
  EXPECT_EQ(LookUpFlags(table, 3e6, 1e9, 40), flag::kOutsideTable);
  EXPECT_EQ(LookUpFlags(table, 3e6, -1e9, 40), flag::kOutsideTable);
  EXPECT_EQ(LookUpFlags(table, 3e6, 1e7, -60), 0U);
  EXPECT_EQ(LookUpFlags(table, 3e6, 1e7, 150), 0U);
}

TEST(LookupTable, FitsAControllerAndRefusesToOutgrowThePapers) {
  const auto profile = LoadProfile("wishbone6");
  const LookupTable table(*profile, profile->struts[0], {});
  EXPECT_EQ(table.SizeBytes(), table.Nodes().size_bytes() + table.ExtraDampingN().size_bytes() +
                                   table.ForcesN().size_bytes() + table.IndexRises().size_bytes());
  EXPECT_LE(table.SizeBytes(), 64'000U);
  EXPECT_THROW(LookupTable(*profile, profile->struts[0], {4, 1000, 301}), InputError);
  EXPECT_THROW(LookupTable(*profile, profile->struts[0], {4, 10, 100}), InputError);
}

TEST(LookupTable, IsSharedByAProfilesVehiclesUntilTheLastOneGoes) {
  const auto profile = std::make_shared<const Profile>(*LoadProfile("haul4"));
  auto fast = MakeLookupEstimator({profile, 1.0 / 360, 9});
  auto slow = MakeLookupEstimator({profile, 1.0 / 50, 1});
  const std::weak_ptr tables = SharedTables(profile, {});
  EXPECT_EQ(tables.use_count(), 2);
  fast.reset();
  slow.reset();
  EXPECT_TRUE(tables.expired());
}

TEST(LookupMethod, StaysWithinThePapersErrorOfTheIterativeLoads) {
  for (const char* name : {"wishbone6", "haul4"}) {
    for (const char* drive : {"haul-road", "potholes", "lane-change"}) {
      const auto profile = LoadProfile(name);
      const auto run = [&](Method method) {
        sim::Simulator truck(profile, sim::MakeScenario(drive, *profile, {.seed = 5}));
        return Rig{.profile = *profile, .method = method}.Run(10, [&](double, EstimatorInput& input) {
          const sim::Frame& frame = truck.Next();
          input.temperature_c = frame.truth.temperature_c;
          for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
            input.pressure_pa[wheel] = static_cast<float>(frame.sample.pressure_pa[wheel] + kAtmospherePa);
          }
        });
      };
      const std::vector<Estimate> exact = run(Method::kIterative);
      const std::vector<Estimate> tabled = run(Method::kLookup);
      for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
        double squares_n2 = 0;
        double sum_n = 0;
        for (std::size_t row = 0; row < exact.size(); ++row) {
          squares_n2 += std::pow(tabled[row].load_n[wheel] - exact[row].load_n[wheel], 2);
          sum_n += exact[row].load_n[wheel];
        }
        EXPECT_LT(std::sqrt(squares_n2 * static_cast<double>(exact.size())) / sum_n, 0.006)
            << name << ' ' << drive;
      }
    }
  }
}

}  // namespace
}  // namespace strutd::paper
