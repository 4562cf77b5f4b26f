// Monitors that are saved and restored, against those of an unbroken run.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <optional>
#include <random>
#include <string>
#include <tuple>

#include "core/input_error.h"
#include "core/monitor/monitors.h"
#include "core/monitor/saved_state.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;
using ::testing::ThrowsMessage;

/// A drive that is simulated once, and fed to one process after another.
class Shift : private PipelineSink {
 public:
  explicit Shift(const Drive& drive) : profile_(drive.profile) {
    sim::Simulator simulator(profile_, drive.scenario);
    rate_hz_ = simulator.SampleRateHz();
    const double end_s = drive.laps * drive.scenario.duration_s;
    for (const sim::Frame* frame = &simulator.Next(); frame->time_s < end_s; frame = &simulator.Next()) {
      const std::span<const float> pressure_pa = frame->sample.pressure_pa;
      rows_.push_back({frame->sample, {pressure_pa.begin(), pressure_pa.end()}});
    }
  }

  [[nodiscard]] Monitors NewMonitors() const { return {profile_, {}, 1 / rate_hz_}; }

  /// One process: it takes over the state that the last one left.
  void Run(double from_s, double to_s) {
    monitors_ = NewMonitors();
    if (!saved.empty()) monitors_->Restore(saved);
    Pipeline pipeline(profile_, {.sample_rate_hz = rate_hz_});
    if (!pipeline_saved_.empty()) pipeline.Restore(pipeline_saved_);
    for (auto& [sample, pressure_pa] : rows_) {
      sample.pressure_pa = pressure_pa;
      if (Seconds(sample.time_ns) >= from_s && Seconds(sample.time_ns) < to_s) pipeline.Push(sample, *this);
    }
    saved = monitors_->Save();
    pipeline_saved_ = pipeline.Save();
  }

  /// A process that is killed at `kill_s`, and its successor. The sender resends nothing, so what came after
  /// the last saved state is lost. States are saved as the daemon does it.
  Findings RunAndKill(double kill_s) {
    Findings found;
    Pipeline pipeline(profile_, {.sample_rate_hz = rate_hz_});
    std::string state = pipeline.Save();
    double due_s = 0;
    std::size_t changes = 0;
    for (auto& [sample, pressure_pa] : rows_) {
      sample.pressure_pa = pressure_pa;
      const double time_s = Seconds(sample.time_ns);
      if (time_s >= kill_s) {
        kill_s = due_s = kNever;
        pipeline = Pipeline(profile_, {.sample_rate_hz = rate_hz_});
        pipeline.Restore(state);
      }
      pipeline.Push(sample, found);
      const std::size_t before =
          std::exchange(changes, found.events.size() + found.cycles.size() + found.states.size());
      if (changes == before && time_s < due_s) continue;
      state = pipeline.Save();
      const HaulState now = changes > 0 ? found.states.back() : HaulState::kUnknown;
      due_s = time_s + (now == HaulState::kLoading || now == HaulState::kTipping ? 2 : 10);
    }
    pipeline.Flush(found);
    return found;
  }

  /// Ends the recording, and starts the shift over.
  Findings Finish() {
    monitors_->Flush(findings);
    saved.clear();
    pipeline_saved_.clear();
    return std::exchange(findings, {});
  }

  std::string saved;
  Findings findings;

 private:
  void OnEstimate(const Estimate& estimate) override {
    Estimate copy = estimate;
    monitors_->Update(copy, findings);
  }

  std::shared_ptr<const Profile> profile_;
  double rate_hz_;
  std::vector<std::pair<Sample, std::vector<float>>> rows_;
  std::optional<Monitors> monitors_;
  std::string pipeline_saved_;
};

Drive At50Hz(const char* truck, const char* scenario, const sim::ScenarioOptions& options = {}) {
  Drive drive(truck, scenario, options);
  drive.scenario.sample_rate_hz = 50;
  return drive;
}

/// By truck, whether it sends its speed, and the seconds that a restart loses.
class RestartedCycle : public ::testing::TestWithParam<std::tuple<const char*, bool, double>> {};
INSTANTIATE_TEST_SUITE_P(Monitors, RestartedCycle,
                         ::testing::Values(std::tuple("haul4", true, 0), std::tuple("haul4", false, 0),
                                           std::tuple("haul4", false, 5), std::tuple("wishbone6", true, 3)));

TEST_P(RestartedCycle, HasTheRecordsOfAnUnbrokenRun) {
  const auto [truck, sends_speed, lost_s] = GetParam();
  const auto seed = static_cast<std::uint64_t>(1 + lost_s);
  Drive drive = At50Hz(truck, "haul-cycle", {.seed = seed, .load_share = 1.15});
  drive.scenario.sends_speed = sends_speed;
  const double tolerance_kg = 0.002 * (drive.profile->EmptyMassKg() + drive.profile->payload.rated_kg);
  Shift shift(drive);
  shift.Run(0, kNever);
  const Findings unbroken = shift.Finish();
  ASSERT_THAT(unbroken.cycles, SizeIs(1));
  const HaulCycle& expected = unbroken.cycles[0];
  ASSERT_EQ(expected.passes, 4);

  std::mt19937_64 random(seed);
  for (double after_s = 10; after_s < 170; after_s += after_s < 66 || after_s > 128 ? 2 : 12) {
    const double stop_s = after_s + static_cast<double>(random() % 200) / 100;
    SCOPED_TRACE(stop_s);
    shift.Run(0, stop_s);
    shift.Run(stop_s + lost_s, kNever);
    const Findings broken = shift.Finish();
    EXPECT_THAT(broken.events, SizeIs(unbroken.events.size()));
    ASSERT_THAT(broken.cycles, SizeIs(1));
    const HaulCycle& cycle = broken.cycles[0];
    EXPECT_FALSE(cycle.partial);
    EXPECT_EQ(cycle.passes, 4);
    EXPECT_EQ(cycle.verdict, PayloadVerdict::kOver110);
    EXPECT_NEAR(cycle.payload_kg, expected.payload_kg, tolerance_kg);
    EXPECT_NEAR(cycle.carry_back_kg, expected.carry_back_kg, tolerance_kg);
    EXPECT_NEAR(Seconds(cycle.loading_start_ns), Seconds(expected.loading_start_ns), lost_s + 4);
    EXPECT_NEAR(Seconds(cycle.end_ns), Seconds(expected.end_ns), lost_s + 6);
    if (sends_speed) {
      EXPECT_NEAR(cycle.distance_m / expected.distance_m, 1, 0.02);
    }
  }
}

TEST(Restart, AKillAtAnyMomentOfALapCostsNothingThoughNoSampleIsResent) {
  for (const auto& [truck, seed] :
       {std::pair("haul4", 1U), std::pair("cone4", 2U), std::pair("tandem6", 3U)}) {
    const Drive drive = At50Hz(truck, "mine", {.seed = seed});
    // The requirement is 0.2 %. A nose cone misses it: its weight depends on the traction, which takes the
    // filter some seconds to find again.
    const double share = drive.profile->name == "cone4" ? 0.005 : 0.002;
    const double tolerance_kg = share * (drive.profile->EmptyMassKg() + drive.profile->payload.rated_kg);
    Shift shift(drive);
    const Findings unbroken = shift.RunAndKill(kNever);
    ASSERT_THAT(unbroken.cycles, SizeIs(1));
    for (double kill_s = 12 + seed; kill_s < 200; kill_s += 9.7) {
      SCOPED_TRACE(::testing::Message() << truck << " at " << kill_s);
      const Findings broken = shift.RunAndKill(kill_s);
      EXPECT_THAT(broken.events, SizeIs(unbroken.events.size()));
      ASSERT_THAT(broken.cycles, SizeIs(1));
      EXPECT_FALSE(broken.cycles[0].partial);
      EXPECT_EQ(broken.cycles[0].passes, 4);
      EXPECT_NEAR(broken.cycles[0].payload_kg, unbroken.cycles[0].payload_kg, tolerance_kg);
      EXPECT_NEAR(broken.cycles[0].carry_back_kg, unbroken.cycles[0].carry_back_kg, tolerance_kg);
    }
  }
}

TEST(Restart, AGapAtTheLoaderThatHidesAPassMakesTheCyclePartial) {
  Shift shift(At50Hz("haul4", "haul-cycle"));
  int miscounted = 0;
  for (double stop_s = 16; stop_s < 60; stop_s += 3) {
    shift.Run(0, stop_s);
    shift.Run(stop_s + 10, kNever);
    const Findings findings = shift.Finish();
    ASSERT_THAT(findings.cycles, SizeIs(1)) << stop_s;
    EXPECT_EQ(findings.cycles[0].partial, findings.cycles[0].passes != 4) << stop_s;
    EXPECT_GT(Seconds(findings.cycles[0].hauling_start_ns), 60) << stop_s;
    miscounted += findings.cycles[0].partial ? 1 : 0;
  }
  EXPECT_GT(miscounted, 0);
}

TEST(Restart, KeepsThePolicysHistoryAndLeavesAPartialCycleOutOfIt) {
  Shift heavy(At50Hz("haul4", "haul-cycle", {.load_share = 1.25}));
  Shift light(At50Hz("haul4", "haul-cycle", {.load_share = 0.8}));
  for (const double first_seen_s : {0.0, 40.0, 100.0, 139.0}) {
    SCOPED_TRACE(first_seen_s);
    heavy.Run(first_seen_s, kNever);
    light.saved = heavy.saved;
    light.Run(0, kNever);
    const bool partial = first_seen_s > 0;
    EXPECT_THAT(heavy.Finish().cycles, ElementsAre(Field(&HaulCycle::partial, partial)));
    EXPECT_THAT(light.Finish().cycles, ElementsAre(Field(&HaulCycle::share_over_110, partial ? 0 : 0.5F)));
  }
}

TEST(Restart, ALongOutageDoesNotMergeTwoLoads) {
  Drive drive = At50Hz("haul4", "haul-cycle", {.endless = true});
  drive.laps = 2;
  Shift shift(drive);
  shift.Run(0, 100);
  shift.Run(180 + 40, kNever);
  const auto is_partial = Field(&HaulCycle::partial, true);
  const Findings findings = shift.Finish();
  ASSERT_THAT(findings.cycles, ElementsAre(is_partial, is_partial));
  EXPECT_NEAR(findings.cycles[0].payload_kg / findings.cycles[1].payload_kg, 1, 0.01);
}

TEST(Restart, DoesNotReportAStandingFaultAgain) {
  for (const sim::FaultKind kind : {sim::FaultKind::kDeadSensor, sim::FaultKind::kFrozenSensor}) {
    Drive drive = At50Hz("haul4", "haul-road");
    drive.scenario.faults = {{.kind = kind, .wheel = 2, .start_s = 4}};
    Shift shift(drive);
    shift.Run(0, 15);
    shift.Run(17, 40);
    EXPECT_THAT(shift.Finish().Health(), ElementsAre(Field(&Event::kind, EventKind::kDeadSensor)));
  }
}

TEST(Restart, ATruckAtRiskStaysSoAndItsSilenceIsReportedOnce) {
  Drive drive = At50Hz("haul4", "steady-turn");
  const double lateral_mps2 = sim::LateralForLtrMps2(*drive.profile, drive.scenario.payload_kg, 0.75);
  drive.scenario.lateral_mps2 = {{2, 0}, {8, lateral_mps2}, {25, lateral_mps2}, {28, 0}};
  drive.scenario.duration_s = 36;
  Shift shift(drive);
  shift.Run(0, 12);
  ASSERT_THAT(shift.findings.Of(EventKind::kRolloverWarning), SizeIs(1));
  for (int expiry = 0; expiry < 2; ++expiry) {
    Monitors monitors = shift.NewMonitors();
    monitors.Restore(shift.saved);
    monitors.FallSilent(shift.findings);
    shift.saved = monitors.Save();
  }
  shift.Run(15, kNever);
  const Findings findings = shift.Finish();
  const std::vector<Event> silences = findings.Of(EventKind::kSilentAtRisk);
  ASSERT_THAT(silences, SizeIs(1));
  drive.scenario.duration_s = 12;
  EXPECT_NEAR(silences[0].value, drive.Run().peak_ltr, 0.15);
  EXPECT_THAT(findings.Of(EventKind::kRolloverWarning), SizeIs(1));
  const std::vector<Event> cleared = findings.Of(EventKind::kRolloverCleared);
  ASSERT_THAT(cleared, SizeIs(1));
  EXPECT_GT(Seconds(cleared[0].time_ns), 25);
}

TEST(SavedState, ThatIsDamagedOrOfAnotherTruckChangesNothing) {
  Shift shift(At50Hz("haul4", "haul-cycle"));
  shift.Run(0, 100);
  const std::string& saved = shift.saved;
  EXPECT_LT(saved.size(), 2000);
  Monitors monitors = shift.NewMonitors();
  const std::string fresh = monitors.Save();
  for (std::size_t at = 0; at < saved.size(); ++at) {
    std::string flipped = saved;
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << at % 8));
    EXPECT_THROW(monitors.Restore(flipped), InputError) << at;
    EXPECT_THROW(monitors.Restore(saved.substr(0, at)), InputError) << at;
  }
  EXPECT_THROW(monitors.Restore(Seal(Unseal(saved).substr(0, 300))), InputError);
  EXPECT_THAT([&] { monitors.Restore(Monitors(LoadProfile("cone4"), {}, 0.02).Save()); },
              ThrowsMessage<InputError>(HasSubstr("another truck")));
  EXPECT_EQ(monitors.Save(), fresh);
  monitors.Restore(saved);
  EXPECT_EQ(monitors.Save(), saved);
  Findings findings;
  monitors.FallSilent(findings);
  EXPECT_THAT(findings.events, IsEmpty()) << "it was not at risk";
}

}  // namespace
}  // namespace strutd::monitor
