// The monitors against traces of a rig that shares no code with the simulator.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "core/formats/recording.h"
#include "tests/core/monitor/drive.h"

namespace strutd::monitor {
namespace {

Findings ReplayReference(const std::string& run, Method method) {
  const auto profile = LoadProfile(run.substr(0, run.find('-')));
  const auto reader =
      OpenRecording(LineReader::Open(STRUTD_SOURCE_DIR "/tests/data/reference/" + run + ".csv.gz"), *profile);
  Pipeline pipeline(profile, {.method = method, .sample_rate_hz = reader->SampleRateHz(), .thresholds = {}});
  Findings findings;
  for (Sample sample; reader->Next(sample);) pipeline.Push(sample, findings);
  pipeline.Flush(findings);
  EXPECT_THAT(findings.Health(), ::testing::IsEmpty()) << run;
  return findings;
}

class ReferenceRig : public ::testing::TestWithParam<Method> {};
INSTANTIATE_TEST_SUITE_P(Monitors, ReferenceRig,
                         ::testing::Values(Method::kObserver, Method::kIterative, Method::kLookup));

// In both runs the rig's LTR has reached 0.3 by 9.17 s, and does not reach 0.8 before 11.86 s.
TEST_P(ReferenceRig, WarnsBeforeWheelsLift) {
  for (const char* run : {"haul4-rollover", "wishbone6-tightening-turn"}) {
    const double warned_s = ReplayReference(run, GetParam()).warned_s;
    EXPECT_GT(warned_s, 9.17) << run;
    EXPECT_LT(warned_s, 11.86 - 0.75) << run;
  }
}

TEST_P(ReferenceRig, ASafeTurnRaisesNothing) {
  EXPECT_THAT(ReplayReference("haul4-laden-turn", GetParam()).events, ::testing::IsEmpty());
}

TEST_P(ReferenceRig, FindsOneCycleOfFourPasses) {
  const Findings findings = ReplayReference("haul4-cycle-30hz", GetParam());
  ASSERT_EQ(findings.cycles.size(), 1);
  EXPECT_EQ(findings.cycles[0].passes, 4);
  EXPECT_NEAR(findings.cycles[0].payload_kg / 98800, 1, 0.01);
  EXPECT_LT(findings.cycles[0].carry_back_kg, 300);
  EXPECT_NEAR(findings.cycles[0].peak_pitch, 0.227, 0.04) << "the rig's, while it hauls";
  EXPECT_EQ(findings.events.size(), 4);
}

}  // namespace
}  // namespace strutd::monitor
