#include <cmath>
#include <numbers>

#include "core/calibrate/new_profile.h"
#include "core/calibrate/profile_check.h"
#include "core/model/statics.h"
#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

DataSheet HaulerSheet() {
  DataSheet sheet;
  sheet.name = "hauler";
  sheet.axle_gaps_m = {4.6};
  sheet.track_m = {4.1, 3.6};
  sheet.bore_m = {0.27};
  sheet.rod_m = {0.22};
  sheet.stroke_m = {0.32, 0.27};
  sheet.empty_kg = 70000;
  sheet.payload_kg = 95000;
  return sheet;
}

Findings CheckParked(const Profile& truck, const Profile& believed, double payload_kg,
                     std::optional<double> stated_kg) {
  SimulatedLog log(truck, Parked(payload_kg, sim::RandomDeviations(truck, 2)));
  return CheckLog(believed, SummariseReadings(believed, log), stated_kg);
}

TEST(NewProfile, KeepsTheSheetsMassesAndAxleLoads) {
  DataSheet sheet = HaulerSheet();
  sheet.empty_front_share = 0.5;
  const Profile profile = ParseProfile(WriteNewProfile(sheet), "new");
  EXPECT_NEAR(profile.EmptyMassKg(), 70000, 5);
  EXPECT_NEAR(profile.axles[0].x_m - profile.axles[1].x_m, 4.6, 1e-3);
  EXPECT_NEAR(2 * SolveStatics(profile, 0)[0].wheel_load_n / kGravityMps2, 0.5 * 70000, 30);
  EXPECT_NEAR(2 * SolveStatics(profile, 95000)[0].wheel_load_n / kGravityMps2, 0.33 * 165000, 60);
  EXPECT_NEAR(SolveStatics(profile, 0)[1].travel_m, 0.27 / 4, 1e-3);
}

TEST(NewProfile, PassesItsOwnCheckForTrucksOfEverySizeAndLayout) {
  for (const double scale : {0.6, 1.0, 1.6}) {
    for (const char* linkage : {"", "direct", "double-wishbone", "trailing-arm", "nose-cone"}) {
      for (const std::vector<double>& gaps_m : {std::vector{4.6 * scale}, {3.4 * scale, 1.6 * scale}}) {
        DataSheet sheet = HaulerSheet();
        sheet.axle_gaps_m = gaps_m;
        sheet.track_m = {4 * scale};
        sheet.bore_m = {0.27 * std::pow(scale, 1.5)};
        sheet.rod_m = {0.22 * std::pow(scale, 1.5)};
        sheet.stroke_m = {0.3 * scale};
        sheet.empty_kg *= std::pow(scale, 3);
        sheet.payload_kg *= std::pow(scale, 3);
        if (*linkage != 0) sheet.linkages = {linkage};
        const Findings findings = CheckProfile(ParseProfile(WriteNewProfile(sheet), "new"));
        EXPECT_THAT(findings.problems, IsEmpty()) << findings.report;
      }
    }
  }
}

TEST(NewProfile, WritesLinkedAndDrivenAxlesAndTheImu) {
  DataSheet sheet = HaulerSheet();
  sheet.axle_gaps_m = {3.8, 1.7};
  sheet.track_m = {3};
  sheet.stroke_m = {0.3};
  sheet.linked_axles = {2, 3};
  sheet.driven_axles = {2};
  sheet.imu_m = {1.5, 0.3, 2};
  const Profile profile = ParseProfile(WriteNewProfile(sheet), "new");
  EXPECT_EQ(profile.SensorWheel(5), 3);
  EXPECT_TRUE(profile.axles[1].driven);
  EXPECT_FALSE(profile.axles[2].driven);
  EXPECT_NEAR(profile.axles[0].x_m - profile.imu.value_or(Imu{}).x_m, 1.5, 1e-3);
  EXPECT_LT(profile.dump_body.value_or(DumpBody{}).hinge_x_m, profile.axles[2].x_m);
}

TEST(NewProfile, NamesWhatIsWrongWithTheSheet) {
  const auto changed = [](auto change) {
    return [change] {
      DataSheet sheet = HaulerSheet();
      change(sheet);
      return WriteNewProfile(sheet);
    };
  };
  EXPECT_THAT(changed([](DataSheet& s) { s.rod_m = {0.22, 0.3}; }), Refuses("axle 2: a rod of 300 mm"));
  EXPECT_THAT(changed([](DataSheet& s) { s.bore_m = {1, 1, 1}; }), Refuses("each of the 2, not 3"));
  EXPECT_THAT(changed([](DataSheet& s) { s.linkages = {"leaf"}; }), Refuses("not \"leaf\""));
  EXPECT_THAT(changed([](DataSheet& s) { s.laden_front_share = 0.1; }), Refuses("share of both"));
  EXPECT_THAT(changed([](DataSheet& s) { s.name = "a\"\nb"; }), Refuses("a name has"));
}

TEST(ProfileCheck, RideFrequencyIsThatOfAPendulumOfTheGasLengthOverGamma) {
  // At a low pressure nitrogen is an ideal gas.
  Profile profile = *LoadProfile("haul4");
  Strut& strut = profile.struts[0];
  strut.charge_pressure_pa = 3e5;
  strut.charge_temperature_c = profile.temperature_c;
  profile.axles[0].tyre.stiffness_n_per_m = 1e12;
  const double length_m = strut.charge_volume_m3 / 2 / strut.RodAreaM2();
  const double expected_hz =
      std::sqrt(1.4 * kGravityMps2 / length_m * 6e5 / (6e5 - kAtmospherePa)) / (2 * std::numbers::pi);
  EXPECT_NEAR(RideFrequencyHz(profile, profile.axles[0], 6e5), expected_hz, 0.005 * expected_hz);
}

TEST(ProfileCheck, PassesTheBuiltInProfilesAndFindsWhatWouldSpoilThem) {
  for (const std::string& name : BuiltInProfileNames())
    EXPECT_THAT(CheckProfile(*LoadProfile(name)).problems, IsEmpty()) << name;
  Profile profile = *LoadProfile("haul4");
  profile.sensor.full_scale_pa = 14e6;
  EXPECT_THAT(CheckProfile(profile).problems, ElementsAre(HasSubstr("axle 2, laden: the sensors")));
  profile = *LoadProfile("haul4");
  profile.struts[0].charge_pressure_pa *= 1.5;
  EXPECT_THAT(CheckProfile(profile).problems,
              ElementsAre(HasSubstr("axle 1, empty: the struts are topped out")));
  profile.struts[0].charge_pressure_pa /= 2;
  EXPECT_THAT(CheckProfile(profile).problems, ElementsAre(HasSubstr("static_travel_m says 90 mm")));
}

TEST(ProfileCheck, ALogAgreesWithItsOwnTruckOnly) {
  const Profile& truck = *LoadProfile("haul4");
  for (const double payload_kg : {0.0, 50000.0, 95000.0}) {
    EXPECT_THAT(CheckParked(truck, truck, payload_kg, std::nullopt).problems, IsEmpty());
    EXPECT_THAT(CheckParked(truck, truck, payload_kg, payload_kg).problems, IsEmpty());
  }
  EXPECT_THAT(CheckParked(truck, truck, 50000, 0).problems, testing::Contains(HasSubstr("2L: the log is")));
  Profile miswired = truck;
  miswired.corrections[1].gain = 1.3;
  EXPECT_THAT(CheckParked(truck, miswired, 0, 0).problems, ElementsAre(HasSubstr("1R: the log is")));
}

}  // namespace
}  // namespace strutd::calibrate
