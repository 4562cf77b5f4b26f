#include <gmock/gmock.h>

#include "core/model/profile_reader.h"
#include "server/outputs/page/risk.h"
#include "server/outputs/page/trail.h"

namespace strutd::server {
namespace {

using ::testing::ElementsAre;

Estimate RowAt(std::int64_t tenths, float ltr = 0) {
  return {.time_ns = tenths * 100'000'000, .wheel_count = 2, .ltr = ltr, .load_n = {10, 20}};
}

TEST(TrailTest, SendsEachRowOnceAcrossTheRingsEnd) {
  Trail trail;
  std::string cursor;
  std::vector<double> times_s;
  for (int row = 0; row < 1000; ++row) {
    trail.Add(RowAt(row));
    if (row % 37 != 0) continue;
    const TrailUpdate update = trail.After(cursor);
    EXPECT_EQ(update.restart, row == 0);
    for (const auto& values : update.rows) times_s.push_back(values[0]);
    cursor = update.cursor;
  }
  ASSERT_EQ(times_s.size(), 1000);
  for (std::size_t row = 0; row < times_s.size(); ++row) EXPECT_NEAR(times_s[row], 0.1 * row, 1e-9);
}

TEST(TrailTest, RestartsAReaderThatFellBehindOrMissedAClockJump) {
  Trail trail;
  trail.Add(RowAt(0));
  const std::string early = trail.After("").cursor;
  for (int row = 1; row < 400; ++row) trail.Add(RowAt(row));
  const TrailUpdate overtaken = trail.After(early);
  EXPECT_TRUE(overtaken.restart);
  EXPECT_EQ(overtaken.rows.size(), Trail::kRows);

  trail.Add(RowAt(5, 0.5));
  const TrailUpdate jumped = trail.After(early);
  EXPECT_TRUE(jumped.restart);
  EXPECT_THAT(jumped.rows, ElementsAre(ElementsAre(0, 0.5, 0, 10, 20)));
}

TEST(TrailTest, ThePeakKeepsItsSignAndAges) {
  Trail trail;
  EXPECT_EQ(trail.PeakLtr(), 0);
  trail.Add(RowAt(0, -0.75));
  trail.Add(RowAt(95, 0.25));
  EXPECT_EQ(trail.PeakLtr(), -0.75);
  trail.Add(RowAt(105, 0.125));
  EXPECT_EQ(trail.PeakLtr(), 0.25);
}

TEST(RiskTest, OrdersAlertsThenDoubtThenLtr) {
  constexpr auto kLive = VehicleState::kLive;
  const std::vector<VehicleSummary> expected = {
      {.id = "warning", .state = kLive, .level = RolloverLevel::kWarning, .peak_ltr = 0.5},
      {.id = "caution", .state = kLive, .level = RolloverLevel::kCaution, .peak_ltr = 0.6},
      {.id = "silent in a warning", .state = VehicleState::kSilent, .level = RolloverLevel::kWarning},
      {.id = "faulty", .state = kLive, .faulty = true},
      {.id = "turning", .state = kLive, .peak_ltr = -0.4},
      {.id = "calm a", .state = kLive, .peak_ltr = 0.01},
      {.id = "calm b", .state = kLive, .peak_ltr = 0.02},
      {.id = "silent", .state = VehicleState::kSilent, .peak_ltr = 0.4},
      {.id = "offline"}};
  for (std::size_t a = 0; a < expected.size(); ++a) {
    for (std::size_t b = 0; b < expected.size(); ++b) {
      EXPECT_EQ(IsRiskier(expected[a], expected[b]), a < b) << expected[a].id << ", " << expected[b].id;
    }
  }
}

TEST(RiskTest, ABacklogRaisesNoAlert) {
  VehicleStatus status;
  status.info = std::make_shared<VehicleInfo>(VehicleInfo{"truck", LoadProfile("haul4")});
  status.latest = Estimate{.rollover_level = RolloverLevel::kWarning};
  EXPECT_EQ(Summarise(status, {}).level, RolloverLevel::kWarning);
  status.backlog = true;
  EXPECT_EQ(Summarise(status, {}).level, RolloverLevel::kNone);
}

}  // namespace
}  // namespace strutd::server
