#include <gtest/gtest.h>

#include <cmath>
#include <complex>

#include "core/model/profile_reader.h"
#include "core/sim/simulator.h"

namespace strutd::sim {
namespace {

/// The mean over 2 s of a truck that stands with its rated payload.
Frame MeanWhileStanding(const std::shared_ptr<const Profile>& profile, Scenario scenario) {
  scenario.payload_kg = profile->payload.rated_kg;
  scenario.ideal_sensors = true;
  scenario.sends_also = kImuSignals;
  scenario.sample_rate_hz = 1000;
  Simulator truck(profile, scenario);
  constexpr int kFrames = 2000;
  Frame mean;
  mean.sample.auxiliary.accel_x_mps2 = mean.sample.lateral_mps2 = 0;
  for (int count = 0; count < kFrames; ++count) {
    const Frame& frame = truck.Next();
    mean.sample.auxiliary.accel_x_mps2 += frame.sample.auxiliary.accel_x_mps2 / kFrames;
    mean.sample.lateral_mps2 += frame.sample.lateral_mps2 / kFrames;
    for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
      mean.truth.load_n[wheel] += frame.truth.load_n[wheel] / kFrames;
      mean.truth.force_n[wheel] += frame.truth.force_n[wheel] / kFrames;
    }
  }
  return mean;
}

/// On hard tyres and its end stops, so that a rigid body's statics hold.
std::shared_ptr<Profile> Stiffened(const char* name) {
  auto profile = std::make_shared<Profile>(*LoadProfile(name));
  for (Axle& axle : profile->axles) {
    axle.tyre.stiffness_n_per_m *= 30;
    axle.static_travel_m = profile->struts[axle.strut].stroke_m = 0.01;
    profile->struts[axle.strut].charge_pressure_pa = kAtmospherePa;
  }
  return profile;
}

/// x + i height of the whole laden truck, with the dump body at this angle.
std::complex<double> CentreOfMassM(const Profile& profile, double body_angle_rad) {
  const DumpBody tray = profile.dump_body.value_or(DumpBody{});
  const std::complex hinge_m(tray.hinge_x_m, tray.hinge_height_m);
  const std::complex tray_m(tray.x_m, tray.cg_height_m);
  const auto raised = [&](std::complex<double> place_m) {
    return hinge_m + (place_m - hinge_m) * std::polar(1.0, body_angle_rad);
  };
  std::complex moment = profile.body.mass_kg * std::complex(0.0, profile.body.cg_height_m) +
                        tray.mass_kg * (raised(tray_m) - tray_m) +
                        profile.payload.rated_kg * raised({profile.payload.x_m, profile.payload.cg_height_m});
  for (const Axle& axle : profile.axles)
    moment += 2 * axle.unsprung_mass_kg * std::complex(axle.x_m, axle.tyre.radius_m);
  return moment / (profile.EmptyMassKg() + profile.payload.rated_kg);
}

TEST(Site, TheWheelsPushWhereThePlumbLineMeetsTheGround) {
  for (const char* name : {"haul4", "cone4"}) {
    for (const double body_angle_rad : {0.0, 0.25}) {
      const auto profile = Stiffened(name);
      Scenario scenario;
      scenario.grade_percent = {{0, -10}};
      scenario.crossfall_percent = {{0, 6}};
      scenario.body_angle_rad = {{0, body_angle_rad}};
      const Frame mean = MeanWhileStanding(profile, scenario);
      double total_n = 0;
      double x_m = 0;
      double right_m = 0;
      for (std::size_t wheel = 0; wheel < 4; ++wheel) {
        const Axle& axle = profile->axles[wheel / 2];
        const double load_n = mean.truth.load_n[wheel];
        total_n += load_n;
        x_m += load_n * axle.x_m;
        right_m += load_n * axle.track_m * (wheel % 2 == 0 ? -0.5 : 0.5);
      }
      const std::complex centre_m = CentreOfMassM(*profile, body_angle_rad);
      EXPECT_NEAR(x_m / total_n, centre_m.real() + 0.1 * centre_m.imag(), 0.02) << name;
      EXPECT_NEAR(right_m / total_n, 0.06 * centre_m.imag(), 0.02) << name;
      EXPECT_NEAR(mean.sample.auxiliary.accel_x_mps2, -0.1 * kGravityMps2, 0.05) << name;
      EXPECT_NEAR(mean.sample.lateral_mps2, 0.06 * kGravityMps2, 0.05) << name;
    }
  }
}

TEST(Site, TractionBypassesTheStrutsOfANoseCone) {
  const auto profile = LoadProfile("cone4");
  Scenario scenario;
  scenario.grade_percent = {{0, 10}};
  const Frame mean = MeanWhileStanding(profile, scenario);
  const Estimate& truth = mean.truth;
  const Axle& rear = profile->axles[1];
  const double bypass_n =
      truth.load_n[2] + truth.load_n[3] - 2 * rear.unsprung_mass_kg * kGravityMps2 * 0.995 -
      (truth.force_n[2] + truth.force_n[3]) * (1 + rear.linkage.strut_behind_m / rear.linkage.pivot_ahead_m);
  const double traction_n = (profile->EmptyMassKg() + profile->payload.rated_kg) * kGravityMps2 * 0.0995;
  // A full load lowers the pivot by up to half a metre.
  const double pivot_height_m = bypass_n / traction_n * rear.linkage.pivot_ahead_m;
  EXPECT_GT(pivot_height_m, rear.linkage.pivot_height_m - 0.5);
  EXPECT_LT(pivot_height_m, rear.linkage.pivot_height_m);
}

TEST(Site, LinkedStrutsShareTheirPressureButNotTheirTravel) {
  const auto profile = LoadProfile("tandem6");
  Simulator truck(profile, MakeScenario("potholes", *profile, {.load_share = 1}));
  float widest_m = 0;
  while (!truck.Done()) {
    const Estimate& truth = truck.Next().truth;
    ASSERT_NEAR(truth.pressure_pa[4] / truth.pressure_pa[2], 1, 0.01);
    widest_m = std::max(widest_m, std::abs(truth.travel_m[4] - truth.travel_m[2]));
  }
  EXPECT_GT(widest_m, 0.03);
}

TEST(Site, TheMinesLapEndsWhereItBegan) {
  const Scenario lap = MakeScenario("mine", *LoadProfile("cone4"));
  EXPECT_NEAR(lap.latitude_deg.back().second, lap.latitude_deg.front().second, 2e-5);
  EXPECT_NEAR(lap.longitude_deg.back().second, lap.longitude_deg.front().second, 2e-5);
  EXPECT_GT(lap.latitude_deg.back().first, 800);
}

}  // namespace
}  // namespace strutd::sim
