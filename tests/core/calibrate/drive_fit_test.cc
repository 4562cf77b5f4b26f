#include "core/calibrate/drive_fit.h"

#include "core/calibrate/toml_edit.h"
#include "core/model/linkage.h"
#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

/// A lap of the mine that leaves the body clean.
std::vector<DriveLeg> Lap(const Profile& truck, std::uint64_t seed, SignalMask signals = sim::kImuSignals) {
  sim::Scenario lap = sim::MakeScenario("mine", truck, {.seed = seed});
  lap.sample_rate_hz = 20;
  lap.sends_also = signals;
  lap.payload_changes.back().mass_kg = -truck.payload.rated_kg;
  SimulatedLog log(truck, lap);
  return ReadDriveLegs(truck, log);
}

/// With its heights, charges and rear lever off by this factor.
Profile Guessed(const Profile& truck, double factor) {
  std::string text = truck.source;
  const auto spoil = [&](const std::vector<std::string>& key, double value) {
    text = WithTomlValue(text, key, TomlNumber(factor * value));
  };
  spoil({"body", "cg_height_m"}, truck.body.cg_height_m);
  spoil({"payload", "cg_height_m"}, truck.payload.cg_height_m);
  for (const Strut& strut : truck.struts)
    spoil({"strut", strut.name, "charge_pressure_pa"}, strut.charge_pressure_pa);
  if (const Linkage& rear = truck.axles[1].linkage; rear.pivot_ahead_m > 0) {
    spoil({"axle", "2", "linkage", "strut_behind_m"}, rear.strut_behind_m);
    spoil({"axle", "2", "linkage", "pivot_height_m"}, rear.pivot_height_m);
  }
  return ParseProfile(text, "guessed");
}

// A lap must at least halve a guess's error of 20 %, and give a lever to the 2 % that a payload needs.
TEST(DriveFit, MendsGuessedHeightsChargesAndLevers) {
  std::uint64_t seed = 0;
  for (const char* name : {"haul4", "cone4", "tandem6", "wishbone6"}) {
    for (const double factor : {0.8, 1.2}) {
      SCOPED_TRACE(testing::Message() << name << " times " << factor);
      const Profile& truck = *LoadProfile(name);
      const Profile guessed = Guessed(truck, factor);
      const Profile fitted =
          ParseProfile(Apply(FitToDriving(guessed, Lap(truck, ++seed)), guessed), "fitted");
      EXPECT_NEAR(fitted.body.cg_height_m / truck.body.cg_height_m, 1, 0.1);
      EXPECT_NEAR(fitted.payload.cg_height_m / truck.payload.cg_height_m, 1, 0.1);
      EXPECT_NEAR(fitted.struts.back().charge_pressure_pa / truck.struts.back().charge_pressure_pa, 1, 0.1);
      EXPECT_NEAR(MotionRatio(fitted.axles[1], 0.1) / MotionRatio(truck.axles[1], 0.1), 1, 0.02);
      EXPECT_NEAR(fitted.axles[1].linkage.pivot_height_m, truck.axles[1].linkage.pivot_height_m,
                  0.1 * truck.axles[1].linkage.pivot_height_m);
    }
  }
}

TEST(DriveFit, LeavesAloneWhatPressuresAloneCannotShow) {
  const Profile& truck = *LoadProfile("haul4");
  const Calibration calibration = FitToDriving(Guessed(truck, 1.2), Lap(truck, 1, 0));
  for (const char* name :
       {"cg_height_m", "strut_spacing_m", "roll_centre_height_m", "pitch_deg", "roll_deg"}) {
    EXPECT_FALSE(ValueOf(calibration, name).sd) << name;
  }
  EXPECT_TRUE(ValueOf(calibration, "charge_pressure_pa").sd);
}

TEST(DriveFit, NamesWhatIsWrongWithALog) {
  const Profile& truck = *LoadProfile("haul4");
  std::vector<DriveLeg> legs = Lap(truck, 1);
  ASSERT_EQ(legs.size(), 2);
  EXPECT_THAT([&] { return FitToDriving(truck, {}); }, Refuses("no stretch"));
  EXPECT_THAT([&] { return FitToDriving(truck, {legs.front()}); }, Refuses("must include empty driving"));
  for (double DriveBlock::*reversed : {&DriveBlock::accel_x_mps2, &DriveBlock::accel_y_mps2}) {
    std::vector<DriveLeg> wrong = legs;
    for (DriveLeg& leg : wrong) {
      for (DriveBlock& block : leg) block.*reversed *= -1;
    }
    EXPECT_THAT([&] { return FitToDriving(truck, wrong); }, Refuses("signs"));
  }
}

}  // namespace
}  // namespace strutd::calibrate
