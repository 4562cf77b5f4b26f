#include "core/estimate/observer/observer.h"

#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "core/model/statics.h"
#include "tests/core/estimate/service_trucks.h"

// The truth here is the project's simulator, with trucks that stray from their profiles.
namespace strutd {
namespace {

using test::RecordedDrive;

RecordedDrive DriveWith(const std::string& truck, const std::string& name,
                        const sim::ScenarioOptions& options,
                        const std::function<void(sim::Scenario&)>& change) {
  const auto profile = LoadProfile(truck);
  sim::Scenario scenario = sim::MakeScenario(name, *profile, options);
  change(scenario);
  return {profile, scenario};
}

float PeakLtr(const std::vector<Estimate>& estimates) {
  return std::abs(std::ranges::max(estimates, {}, [](const Estimate& row) { return std::abs(row.ltr); }).ltr);
}

float TruePeakLtr(const RecordedDrive& drive) {
  return std::abs(
      std::ranges::max(drive.rows, {}, [](const auto& row) { return std::abs(row.truth.ltr); }).truth.ltr);
}

TEST(Observer, AStandingTruckWeighsWhatItsStaticsSay) {
  for (const char* truck : {"haul4", "wishbone6"}) {
    const auto profile = LoadProfile(truck);
    const auto corners = SolveStatics(*profile, profile->payload.rated_kg);
    std::vector<float> pressures_pa;
    for (const StaticCorner& corner : corners)
      pressures_pa.insert(pressures_pa.end(), 2, corner.pressure_pa - kAtmospherePa);
    Pipeline pipeline(profile, {});
    test::EstimateCollector sink;
    // Too short for the unchanging readings to count as frozen.
    for (std::int64_t row = 0; row < 60; ++row) pipeline.Push({row * 2777778, pressures_pa}, sink);
    for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
      EXPECT_NEAR(sink.estimates.back().load_n[wheel] / corners[wheel / 2].wheel_load_n, 1, 2e-3) << truck;
      EXPECT_NEAR(sink.estimates.back().travel_m[wheel], corners[wheel / 2].travel_m, 1e-5) << truck;
    }
  }
}

TEST(Observer, FindsASinesSpeedAndForceOnTheBench) {
  const RecordedDrive drive = DriveWith("bench", "parked", {.deviates = false}, [](sim::Scenario& scenario) {
    scenario.duration_s = 3;
    scenario.shaker = {.frequency_hz = 5, .mean_share = 0.5, .amplitude_share = 0.2};
  });
  const std::vector<Estimate> estimates = drive.Estimates();
  constexpr double kRadps = 2 * std::numbers::pi * 5;
  constexpr double kPeakMps = 0.2 * 0.024 * kRadps;
  double speed_m2ps2 = 0;
  double force_n2 = 0;
  for (std::size_t row = 360; row < 720; ++row) {
    speed_m2ps2 += std::pow(estimates[row].speed_mps[0] - kPeakMps * std::cos(kRadps * row / 360), 2) / 360;
    force_n2 += std::pow(estimates[row].force_n[0] - drive.rows[row].truth.force_n[0], 2) / 360;
  }
  EXPECT_LT(std::sqrt(speed_m2ps2), 0.02 * kPeakMps);
  EXPECT_LT(std::sqrt(force_n2), 50);
}

TEST(Observer, BeatsThePapersMethod) {
  for (const char* truck : {"haul4", "wishbone6"}) {
    for (std::uint64_t seed = 11; seed < 14; ++seed) {
      const RecordedDrive drive = DriveWith(truck, "haul-road", {.seed = seed, .load_share = 1},
                                            [](sim::Scenario& scenario) { scenario.duration_s = 25; });
      const auto errors = drive.Compare(drive.Estimates());
      EXPECT_LT(errors.worst_wheel, 0.015) << truck << seed;
      EXPECT_LT(errors.worst_wheel,
                drive.Compare(drive.Estimates({.method = Method::kIterative})).worst_wheel);
    }
  }
}

// The mine-site targets: two standard deviations cover 85 % of the loads, and their median is under 6 % of a
// load.
TEST(Observer, ErrorBarsHoldOnTrucksInService) {
  for (const char* truck : test::kTruckKinds) {
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      const RecordedDrive drive =
          test::SiteDrive(truck, "haul-road", seed, 0, [truck](sim::Scenario& scenario) {
            scenario.duration_s = 25;
            test::PutInService(*LoadProfile(truck), scenario);
          });
      const std::vector<Estimate> estimates = drive.Estimates();
      EXPECT_GT(drive.Compare(estimates).within_two_sd, 0.85) << truck << seed;
      std::vector<float> shares;
      for (const Estimate& row : estimates) {
        for (std::size_t wheel = 0; wheel < row.wheel_count; ++wheel)
          shares.push_back(row.load_sd_n[wheel] / row.load_n[wheel]);
      }
      const auto median = shares.begin() + std::ssize(shares) / 2;
      std::ranges::nth_element(shares, median);
      EXPECT_LT(*median, 0.06) << truck << seed;
    }
  }
}

TEST(Observer, WorksAtEveryRateAndWithNoLookahead) {
  for (const auto& [rate_hz, lookahead_s, limit] :
       {std::array{2000.0, 0.025, 0.015}, std::array{360.0, 0.0, 0.035}, std::array{360.0, 0.1, 0.015},
        std::array{100.0, 0.025, 0.02}, std::array{50.0, 0.025, 0.02}, std::array{10.0, 0.025, 0.05}}) {
    const RecordedDrive drive =
        DriveWith("wishbone6", "lane-change", {.seed = 5, .load_share = 1},
                  [rate = rate_hz](sim::Scenario& scenario) { scenario.sample_rate_hz = rate; });
    const std::vector<Estimate> estimates = drive.Estimates({.lookahead_s = lookahead_s});
    EXPECT_LT(drive.Compare(estimates).worst_wheel, limit) << rate_hz;
    EXPECT_EQ((estimates[estimates.size() / 2].flags & flag::kQuasiStatic) != 0, rate_hz == 10);
  }
}

TEST(Observer, AtAnEndStopItKeepsThePeakLtrAndWidensItsErrorBars) {
  for (const char* truck : {"haul4", "wishbone6"}) {
    for (std::uint64_t seed = 11; seed < 14; ++seed) {
      const RecordedDrive drive =
          DriveWith(truck, "fast-turn", {.seed = seed, .load_share = 1}, [truck](sim::Scenario& scenario) {
            // A solid axle falls short of the scenario's LTR, the more so with a load towards the inside.
            if (truck != std::string_view("haul4")) return;
            scenario.deviations.payload_y_m = 0;
            for (auto& point : scenario.lateral_mps2) point.second *= 1.05;
          });
      const std::vector<Estimate> estimates = drive.Estimates();
      ASSERT_GT(TruePeakLtr(drive), 0.8) << truck << seed;
      EXPECT_GT(PeakLtr(estimates), TruePeakLtr(drive) - 0.06) << truck << seed;
      const Estimate& peak =
          *std::ranges::max_element(estimates, {}, [](const Estimate& row) { return std::abs(row.ltr); });
      const std::size_t inner = peak.ltr > 0 ? 0 : 1;
      EXPECT_NE(peak.wheel_flags[inner] & flag::kEndStop, 0U) << truck << seed;
      EXPECT_GT(peak.load_sd_n[inner], 2 * estimates[drive.RowAt(4)].load_sd_n[inner]) << truck << seed;
    }
  }
}

TEST(Observer, InfersTheLoadOfAnyOneDeadSensor) {
  for (const char* truck : {"haul4", "wishbone6"}) {
    for (std::size_t wheel = 0; wheel < 4; ++wheel) {
      const RecordedDrive drive = DriveWith(
          truck, "lane-change", {.seed = 11 + wheel, .load_share = 1}, [wheel](sim::Scenario& scenario) {
            scenario.faults = {
                {.kind = sim::FaultKind::kDeadSensor, .wheel = wheel, .start_s = wheel % 2 * 2.0}};
          });
      const std::vector<Estimate> estimates = drive.Estimates();
      EXPECT_LT(drive.Compare(estimates).worst_wheel, 0.12) << truck << wheel;
      EXPECT_LT(drive.Compare(estimates).ltr, 0.03) << truck << wheel;
      EXPECT_EQ(estimates[drive.RowAt(10)].wheel_flags[wheel], flag::kSensorFault | flag::kInferred);
    }
  }
}

TEST(Observer, ADeadSensorDoesNotHideARollover) {
  for (std::size_t wheel = 0; wheel < 4; ++wheel) {
    const RecordedDrive drive =
        DriveWith("haul4", "fast-turn", {.seed = 11, .load_share = 1}, [wheel](sim::Scenario& scenario) {
          scenario.faults = {{.kind = sim::FaultKind::kDeadSensor, .wheel = wheel, .start_s = 3}};
        });
    const std::vector<Estimate> estimates = drive.Estimates();
    ASSERT_GT(TruePeakLtr(drive), 0.8) << wheel;
    for (std::size_t row = 0; row < estimates.size(); ++row) {
      if (std::abs(drive.rows[row].truth.ltr) < 0.8) continue;
      ASSERT_GT(std::abs(estimates[row].ltr), 0.6) << wheel << " at row " << row;
    }
    EXPECT_LT(drive.Compare(estimates, 25).worst_wheel, 0.15) << wheel;
  }
}

TEST(Observer, FollowsThePayloadThroughAHaulCycle) {
  const RecordedDrive drive = DriveWith("haul4", "haul-cycle", {.seed = 11}, [](sim::Scenario& scenario) {
    scenario.sample_rate_hz = 100;
    scenario.sends_speed = false;
  });
  EXPECT_LT(drive.Compare(drive.Estimates()).worst_wheel, 0.03);
}

TEST(Observer, SentLateralAccelerationPartsALongTurnFromAnOffsetLoad) {
  const auto in_a_turn = [](bool sends_lateral) {
    const RecordedDrive drive =
        DriveWith("haul4", "haul-road", {.seed = 11, .load_share = 1}, [=](sim::Scenario& scenario) {
          scenario.duration_s = 10;
          scenario.lateral_mps2 = {{0, 0.5}};
          scenario.sends_lateral = sends_lateral;
        });
    return drive.Compare(drive.Estimates()).ltr;
  };
  EXPECT_LT(in_a_turn(true), 0.5 * in_a_turn(false));
}

TEST(ObserverProperty, AMirroredTruckGivesMirroredLoads) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    RecordedDrive drive(seed % 2 == 0 ? "haul4" : "wishbone6", seed <= 2 ? "lane-change" : "fast-turn",
                        {.seed = seed});
    const std::vector<Estimate> plain = drive.Estimates();
    const std::size_t wheels = drive.profile->WheelCount();
    for (auto& row : drive.rows) {
      for (std::size_t left = 0; left < wheels; left += 2)
        std::swap(row.pressure_pa[left], row.pressure_pa[left + 1]);
    }
    const std::vector<Estimate> mirrored = drive.Estimates();
    for (std::size_t row = 0; row < plain.size(); ++row) {
      ASSERT_NEAR(mirrored[row].ltr, -plain[row].ltr, 1e-4) << seed << " at row " << row;
      for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
        ASSERT_NEAR(mirrored[row].load_n[wheel ^ 1], plain[row].load_n[wheel], 50)
            << seed << " at row " << row;
      }
    }
  }
}

TEST(ObserverProperty, RecoversFromAnyBurstOfNonsense) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    RecordedDrive drive = DriveWith(seed % 2 == 0 ? "haul4" : "wishbone6", "haul-road",
                                    {.seed = seed, .load_share = 1}, [seed](sim::Scenario& scenario) {
                                      scenario.duration_s = 40;
                                      scenario.sample_rate_hz = seed % 3 == 0 ? 360 : 100;
                                    });
    std::mt19937 random(seed);
    std::uniform_real_distribution<float> any_pa(-1e6, 3e7);
    const std::array odd_pa{kMissing, std::numeric_limits<float>::infinity(), -1e30F, 0.0F, 1e30F};
    const std::uint32_t wheels = seed <= 4 ? ~0U : random();
    for (std::size_t row = drive.RowAt(5); row < drive.RowAt(5 + 0.2 * seed); ++row) {
      for (std::size_t wheel = 0; wheel < drive.profile->WheelCount(); ++wheel) {
        if (((wheels >> wheel) & 1U) == 0) continue;
        drive.rows[row].pressure_pa[wheel] =
            random() % 3 == 0 ? odd_pa[random() % odd_pa.size()] : any_pa(random);
      }
    }
    const std::vector<Estimate> estimates = drive.Estimates();
    for (const Estimate& estimate : estimates) {
      ASSERT_LE(std::abs(estimate.ltr), 1) << seed;
      for (std::size_t wheel = 0; wheel < estimate.wheel_count; ++wheel) {
        ASSERT_TRUE(estimate.load_n[wheel] >= 0 &&
                    std::isfinite(estimate.load_n[wheel] + estimate.load_sd_n[wheel]))
            << seed;
      }
    }
    EXPECT_LT(drive.Compare(estimates, 25).worst_wheel, 0.03) << seed;
    EXPECT_EQ(estimates[drive.RowAt(39)].flags, 0U) << seed;
  }
}

TEST(Observer, TheVectorAndScalarBuildsAgreeOnAnyNumberOfAxles) {
  for (const std::size_t axles : {2, 3, 5}) {
    auto profile = std::make_shared<Profile>(*LoadProfile(axles == 2 ? "haul4" : "wishbone6"));
    while (profile->axles.size() < axles) {
      profile->axles.push_back(profile->axles.back());
      profile->axles.back().x_m -= 1.5;
      profile->body.mass_kg += 15000;
      for (Axle& axle : profile->axles) axle.x_m += 0.9;
      profile->corrections.resize(profile->WheelCount());
    }
    const RecordedDrive drive(profile,
                              sim::MakeScenario("lane-change", *profile, {.seed = 3, .load_share = 1}));
    EXPECT_LT(drive.Compare(drive.Estimates()).worst_wheel, 0.02) << axles;

    const EstimatorSetup setup{profile, 1.0 / 360, 0};
    const std::array builds{MakeObserver(setup), MakeObserver(setup, ObserverBuild::kScalar)};
    for (const auto& row : drive.rows) {
      EstimatorInput input{.temperature_c = 40};
      for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel)
        input.pressure_pa[wheel] = row.pressure_pa[wheel] + kAtmospherePa;
      std::array<Estimate, 2> out;
      for (std::size_t build = 0; build < 2; ++build) {
        if (&row == &drive.rows.front()) builds[build]->Reset(input);
        out[build].pressure_pa = input.pressure_pa;
        builds[build]->Step(input, out[build]);
      }
      for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
        ASSERT_NEAR(out[0].load_n[wheel] / out[1].load_n[wheel], 1, 1e-4) << axles;
      }
    }
  }
}

/// Replays a minute's drive, forwards and backwards in turn so that it has no seam, for 24 hours.
class ObserverDay : public testing::TestWithParam<const char*>, public PipelineSink {
 public:
  void OnEstimate(const Estimate& estimate) override {
    sound = sound && estimate.load_n[0] > 0 && std::abs(estimate.ltr) < 0.5;
    if (keep) lap.push_back(estimate);
  }
  bool sound = true;
  bool keep = false;
  std::vector<Estimate> lap;
};

TEST_P(ObserverDay, TheLastLapEqualsAnEarlyOne) {
  const RecordedDrive drive =
      DriveWith("haul4", GetParam(), {.seed = 2, .load_share = 1}, [](sim::Scenario& scenario) {
        scenario.duration_s = 60;
        scenario.sample_rate_hz = 100;
      });
  Pipeline pipeline(drive.profile, {.sample_rate_hz = 100});
  std::vector<Sample> samples;
  for (std::size_t row = 0; row < drive.rows.size(); ++row) samples.push_back(drive.SampleAt(row));
  const auto count = static_cast<std::int64_t>(samples.size());
  std::int64_t time_ns = 0;
  for (int minute = 0; minute < 24 * 60; ++minute) {
    keep = minute == 30 || minute == 24 * 60 - 2;
    Sample* sample = samples.data() + (minute % 2 == 0 ? 0 : count - 1);
    for (std::int64_t row = 0; row < count; ++row) {
      Sample& next = sample[minute % 2 == 0 ? row : -row];
      next.time_ns = time_ns += 10'000'000;
      pipeline.Push(next, *this);
    }
  }
  EXPECT_TRUE(sound);
  ASSERT_EQ(lap.size(), 2 * samples.size());
  for (std::size_t row = 0; row < samples.size(); ++row) {
    for (std::size_t wheel = 0; wheel < 4; ++wheel) {
      ASSERT_NEAR(lap[row + samples.size()].load_n[wheel] / lap[row].load_n[wheel], 1, 2e-3);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Observer, ObserverDay, testing::Values("parked", "haul-road"));

}  // namespace
}  // namespace strutd
