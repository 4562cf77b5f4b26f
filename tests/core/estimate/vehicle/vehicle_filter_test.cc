#include <gtest/gtest.h>

#include "core/estimate/estimator.h"
#include "core/input_error.h"
#include "tests/core/estimate/service_trucks.h"

// The truth is the project's simulator. Unless a test says otherwise, its bounds are the mine-site targets.
namespace strutd {
namespace {

using test::kTruckKinds;
using test::kUsualSignals;
using test::RecordedDrive;
using test::SiteDrive;

double RmsError(const RecordedDrive& drive, const std::vector<Estimate>& estimates, float Estimate::*value) {
  double sum = 0;
  for (std::size_t row = drive.RowAt(3); row < estimates.size(); ++row)
    sum += std::pow(estimates[row].*value - drive.rows[row].truth.*value, 2);
  return std::sqrt(sum / static_cast<double>(estimates.size() - drive.RowAt(3)));
}

double GrossKg(const RecordedDrive& drive) {
  return drive.profile->EmptyMassKg() + drive.profile->payload.rated_kg;
}

TEST(VehicleFilter, FindsTheGradeAndTheLoadsThroughARampAndAStop) {
  for (const char* truck : kTruckKinds) {
    for (std::uint64_t seed = 1; seed <= 2; ++seed) {
      const RecordedDrive drive =
          SiteDrive(truck, "ramp-stop", seed, kUsualSignals, [](sim::Scenario& scenario) {
            // As calibrated: a truck that is only seen laden cannot tell the IMU's tilt from where its load
            // lies.
            scenario.deviations.imu_pitch_rad = 0;
          });
      const std::vector<Estimate> estimates = drive.Estimates();
      EXPECT_LT(RmsError(drive, estimates, &Estimate::grade_percent), 1.5) << truck << seed;
      EXPECT_LT(drive.Compare(estimates, 3, 20).worst_wheel, 0.025) << truck << seed;
    }
  }
}

TEST(VehicleFilter, PartsACrossfallFromALoadThatLiesAside) {
  for (const char* truck : {"haul4", "cone4", "tandem6"}) {
    const RecordedDrive drive = SiteDrive(truck, "side-slope", 3, kUsualSignals, [](sim::Scenario& scenario) {
      scenario.crossfall_percent = {{0, 8}};
      scenario.deviations.payload_y_m = -0.25;
    });
    const std::vector<Estimate> estimates = drive.Estimates();
    EXPECT_LT(RmsError(drive, estimates, &Estimate::crossfall_percent), 1.5) << truck;
    EXPECT_LT(drive.Compare(estimates).ltr, 0.015) << truck;
    // 1.5 points of crossfall at a height of 5 m, on two thirds of the mass.
    EXPECT_NEAR(estimates.back().vehicle.payload_offset_y_m, -0.25, 0.11) << truck;
  }
}

TEST(VehicleFilter, ReportsNoSlopeThatNothingShows) {
  const std::vector<Estimate> estimates = SiteDrive("haul4", "side-slope", 1, 0).Estimates();
  EXPECT_TRUE(std::isnan(estimates.back().grade_percent));
  EXPECT_TRUE(std::isnan(estimates.back().crossfall_percent));
}

TEST(VehicleFilter, WeighsTheLoadOnAMinesRampsByPressureAlone) {
  std::uint64_t seed = 30;
  for (const char* truck : kTruckKinds) {
    const RecordedDrive drive = SiteDrive(truck, "mine", ++seed, 0);
    const std::vector<Estimate> estimates = drive.Estimates();
    double error_kg = 0;
    int hauling = 0;
    for (std::size_t row = 0; row < estimates.size(); ++row) {
      const Estimate& truth = drive.rows[row].truth;
      if (truth.vehicle_speed_mps < 3 || truth.payload_kg < drive.profile->payload.rated_kg / 2) continue;
      error_kg += estimates[row].vehicle.surplus_kg - truth.payload_kg;
      ++hauling;
    }
    ASSERT_GT(hauling, 30 * 50) << truck;
    EXPECT_LT(std::abs(error_kg / hauling), 0.012 * GrossKg(drive)) << truck;
    EXPECT_LT(drive.Compare(estimates).ltr, 0.025) << truck;
  }
}

TEST(VehicleFilter, SeesTheBodyRiseAndTheMarginShrinkWithoutASensor) {
  for (const char* truck : {"haul4", "cone4", "tandem6"}) {
    const RecordedDrive drive = SiteDrive(truck, "tip-over", 1, 0);
    const std::vector<Estimate> estimates = drive.Estimates();
    const Estimate& level = estimates[drive.RowAt(2.5)];
    const Estimate& rising = estimates[drive.RowAt(21)];
    EXPECT_FALSE(rising.vehicle.moving) << truck;
    // A load 0.2 m too high or low changes the shift by a sixth, and the first seconds may pass unseen.
    EXPECT_NEAR(rising.vehicle.body_angle_rad, drive.rows[drive.RowAt(21)].truth.auxiliary.body_angle_rad,
                0.12)
        << truck;
    EXPECT_GT(level.stability_margin, 0.8) << truck;
    const auto lifting =
        std::ranges::find_if(drive.rows, [](const auto& row) { return std::abs(row.truth.ltr) > 0.9; });
    ASSERT_NE(lifting, drive.rows.end()) << truck;
    EXPECT_LT(estimates[lifting - drive.rows.begin()].stability_margin, 0.2) << truck;
  }
}

TEST(VehicleFilter, RepeatedNearRolloversTeachItNothingFalse) {
  for (const char* truck : {"haul4", "cone4"}) {
    const auto profile = LoadProfile(truck);
    sim::Scenario scenario = sim::MakeScenario("fast-turn", *profile, {.seed = 7, .endless = true});
    scenario.sample_rate_hz = 50;
    sim::Simulator simulator(profile, scenario);
    Pipeline pipeline(profile, {.sample_rate_hz = 50});
    test::EstimateCollector sink;
    float peak_ltr = 0;
    for (int row = 0; row < 50 * 300; ++row) {
      const sim::Frame& frame = simulator.Next();
      peak_ltr = std::max(peak_ltr, std::abs(frame.truth.ltr));
      pipeline.Push(frame.sample, sink);
    }
    ASSERT_GT(peak_ltr, 0.85) << truck;
    const VehicleState& last = sink.estimates.back().vehicle;
    EXPECT_NEAR(last.surplus_kg, scenario.payload_kg, 0.012 * (profile->EmptyMassKg() + scenario.payload_kg))
        << truck;
    EXPECT_NEAR(last.payload_offset_y_m, scenario.deviations.payload_y_m, 0.11) << truck;
  }
}

TEST(VehicleFilter, EveryMethodFillsTheVehiclesState) {
  for (const char* truck : {"cone4", "tandem6"}) {
    const RecordedDrive drive = SiteDrive(truck, "haul-road", 4, kUsualSignals,
                                          [](sim::Scenario& scenario) { scenario.duration_s = 15; });
    for (const Method method : {Method::kIterative, Method::kLookup}) {
      const Estimate last = drive.Estimates({.method = method}).back();
      EXPECT_NEAR(last.vehicle.surplus_kg, drive.profile->payload.rated_kg, 0.012 * GrossKg(drive)) << truck;
      EXPECT_NEAR(last.grade_percent, 0, 1.5) << truck;
      EXPECT_TRUE(last.vehicle.moving) << truck;
    }
  }
}

/// A load that lies aside is learned on a straight road. Then the truck enters a long, gentle bend, which one
/// that starts there takes for the load's doing.
class Learning : public testing::Test {
 protected:
  static constexpr double kAsideM = 0.15;
  const RecordedDrive drive_ = SiteDrive("haul4", "haul-road", 5, 0, [](sim::Scenario& scenario) {
    scenario.lateral_mps2 = {{38, 0}, {41, 0.5}};
    scenario.deviations.payload_y_m = kAsideM;
  });

  float OffsetAfter(Pipeline& pipeline, double from_s, double to_s) const {
    test::EstimateCollector sink;
    for (std::size_t row = drive_.RowAt(from_s); row < drive_.RowAt(to_s); ++row)
      pipeline.Push(drive_.SampleAt(row), sink);
    return sink.estimates.back().vehicle.payload_offset_y_m;
  }
  [[nodiscard]] Pipeline Fresh() const { return {drive_.profile, {.sample_rate_hz = 50}}; }
};

TEST_F(Learning, SurvivesAGapAndARestart) {
  Pipeline fresh = Fresh();
  ASSERT_GT(std::abs(OffsetAfter(fresh, 42, 50) - kAsideM), 0.1);

  Pipeline gapped = Fresh();
  ASSERT_NEAR(OffsetAfter(gapped, 0, 37), kAsideM, 0.04);
  Pipeline restored = Fresh();
  restored.Restore(gapped.Save());
  EXPECT_NEAR(OffsetAfter(gapped, 42, 50), kAsideM, 0.04);
  EXPECT_NEAR(OffsetAfter(restored, 42, 50), kAsideM, 0.04);
}

TEST(SavedFilter, DamageAndAnotherTrucksAreRefusedAndChangeNothing) {
  const auto make = [](const char* truck) {
    return MakeEstimator(Method::kObserver, {LoadProfile(truck), 0.02, 1});
  };
  const auto estimator = make("haul4");
  const std::string saved = estimator->Save();
  for (std::size_t byte = 0; byte < saved.size(); byte += 7) {
    std::string damaged = saved;
    damaged[byte] ^= 1;
    EXPECT_THROW(estimator->Restore(damaged), InputError) << byte;
    EXPECT_THROW(estimator->Restore(saved.substr(0, byte + 1 - (byte + 1) / saved.size())), InputError)
        << byte;
  }
  EXPECT_THROW(estimator->Restore(make("cone4")->Save()), InputError);
  EXPECT_EQ(estimator->Save(), saved);
}

}  // namespace
}  // namespace strutd
