#include "server/fleet/progress.h"

#include <gtest/gtest.h>

#include <vector>

#include "core/input_error.h"
#include "server/fleet/snapshot.h"

namespace strutd::server {
namespace {

constexpr std::int64_t kDateS = 1'800'000'000;

/// Offers a sample a second, and returns how many were repeats.
std::size_t Offer(Progress& progress, std::int64_t start_s, int count, Lane lane = Lane::kLive,
                  std::uint64_t first_sample = 0) {
  std::vector<Sample> samples;
  samples.reserve(count);
  for (int second = 0; second < count; ++second) samples.push_back({(start_s + second) * 1'000'000'000, {}});
  const SampleRun run{.samples = samples, .arrival = {}, .lane = lane, .first_sample = first_sample};
  const std::size_t repeats = progress.CountRepeats(run);
  progress.Advance(run, repeats);
  return repeats;
}

/// Sender 5 has sent 1000 s, the daemon has restarted, and `claim` has attached.
Progress AfterRestart(std::int64_t start_s, const Claim& claim, std::uint64_t first_sample = 0) {
  Snapshot vehicle;
  vehicle.progress.Attach({.sender_id = 5});
  Offer(vehicle.progress, start_s, 1000, Lane::kLive, first_sample);
  Progress progress = DecodeSnapshot(Encode(vehicle)).progress;
  progress.Attach(claim);
  return progress;
}

TEST(Progress, ASendersOwnSamplesAreRepeatsOnlyUntilItHasCaughtUp) {
  Progress progress = AfterRestart(0, {.sender_id = 5, .restart = true});
  EXPECT_EQ(Offer(progress, 100, 500), 500U);
  EXPECT_EQ(Offer(progress, 600, 500), 400U);
  EXPECT_EQ(Offer(progress, 700, 10), 0U) << "its clock was set back";
}

TEST(Progress, NumbersDecideWhateverTheClockDoes) {
  Progress progress = AfterRestart(kDateS, {.sender_id = 5}, 1);
  EXPECT_EQ(Offer(progress, kDateS + 5000, 20, Lane::kLive, 991), 10U);
  EXPECT_EQ(Offer(progress, kDateS + 500, 20, Lane::kBacklog, 2000), 0U);
  EXPECT_EQ(progress.LastSample(), 2019U);
}

TEST(Progress, ANewSenderRepeatsABacklogOrTheLastMinuteButAClockThatWasSetBackDoesNot) {
  const auto repeats = [](std::int64_t origin_s, int start_s, Lane lane, bool restart = false) {
    Progress progress = AfterRestart(origin_s, {.sender_id = 6, .restart = restart});
    return Offer(progress, origin_s + start_s, 10, lane);
  };
  EXPECT_EQ(repeats(kDateS, 100, Lane::kBacklog), 10U);
  EXPECT_EQ(repeats(kDateS, 970, Lane::kLive), 10U);
  EXPECT_EQ(repeats(kDateS, 100, Lane::kLive), 0U);
  EXPECT_EQ(repeats(kDateS, -100, Lane::kBacklog), 0U);
  EXPECT_EQ(repeats(kDateS, 100, Lane::kBacklog, /*restart=*/true), 0U);
  EXPECT_EQ(repeats(0, 0, Lane::kBacklog), 10U);
  EXPECT_EQ(repeats(0, 3, Lane::kBacklog), 0U) << "a controller has booted";
}

TEST(Progress, AnEndedRecordingIsRepeatedOnlyByASenderThatHasNotSeenItEnd) {
  for (const std::uint64_t confirmed : {8, 9}) {
    Progress progress = AfterRestart(kDateS, {.sender_id = 5});
    progress.End(9);
    progress.Attach({.sender_id = 5, .confirmed_sequence = confirmed});
    EXPECT_EQ(Offer(progress, kDateS, 10), confirmed == 8 ? 10U : 0U);
  }
}

TEST(Snapshot, EveryFlippedByteAndEveryCutIsNoticed) {
  Snapshot vehicle{AfterRestart(kDateS, {.sender_id = 5}, 1), {}, "pipeline"};
  const Event warning{.time_ns = 7, .kind = EventKind::kRolloverWarning, .value = 0.9};
  ASSERT_TRUE(vehicle.alarms.Tell(warning));
  const std::string bytes = Encode(vehicle);
  EXPECT_EQ(Encode(DecodeSnapshot(bytes)), bytes);
  EXPECT_EQ(DecodeSnapshot(bytes).alarms.Settle(warning).value_or(Event()).value, 0.9);
  for (std::size_t index = 0; index < bytes.size(); ++index) {
    std::string flipped = bytes;
    flipped[index] ^= 0x10;
    EXPECT_THROW(std::ignore = DecodeSnapshot(flipped), InputError);
    EXPECT_THROW(std::ignore = DecodeSnapshot(bytes.substr(0, index)), InputError);
  }
}

TEST(AlarmLedger, EachAlarmAheadSettlesOneEventOfTheHistory) {
  const auto at = [](std::int64_t time_s, EventKind kind) {
    return Event{.time_ns = time_s * 1'000'000'000, .kind = kind};
  };
  AlarmLedger ledger;
  EXPECT_FALSE(ledger.Tell(at(100, EventKind::kBucketPass)));
  EXPECT_FALSE(ledger.Tell(at(100, EventKind::kRolloverCleared))) << "the history began that episode";
  EXPECT_TRUE(ledger.Tell(at(100, EventKind::kRolloverWarning)));
  EXPECT_FALSE(ledger.Settle(at(50, EventKind::kRolloverWarning)));
  EXPECT_FALSE(ledger.Settle(at(55, EventKind::kRolloverCleared)));
  EXPECT_TRUE(ledger.HasOpenEpisode());
  EXPECT_TRUE(ledger.Settle(at(98, EventKind::kRolloverWarning)));
  EXPECT_FALSE(ledger.Settle(at(101, EventKind::kRolloverWarning)));
  EXPECT_FALSE(ledger.Settle(at(105, EventKind::kRolloverCleared)));
  EXPECT_FALSE(ledger.HasOpenEpisode());
}

}  // namespace
}  // namespace strutd::server
