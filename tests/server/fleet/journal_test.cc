#include <gtest/gtest.h>

#include <utility>

#include "tests/server/fleet/fleet_fixture.h"

namespace strutd::server {
namespace {

using Outcome = LoadedVehicle::Outcome;

/// Does nothing until the test says so, which no real store can be made to do.
class SteppedStore : public VehicleStore {
 public:
  [[nodiscard]] bool IsShared() const override { return true; }
  void Load(std::shared_ptr<Tenure> /*tenure*/, std::shared_ptr<Tenure> /*previous*/,
            std::function<void(LoadedVehicle)> done) override {
    answer_ = std::move(done);
  }
  void Save(Checkpoint checkpoint) override { checkpoints.push_back(std::move(checkpoint)); }

  void Answer(LoadedVehicle vehicle) { std::exchange(answer_, nullptr)(std::move(vehicle)); }
  void Write(const Checkpoint& checkpoint) const {
    checkpoint.tenure->saved_serial = checkpoint.serial;
    if (checkpoint.done) checkpoint.done();
  }

  std::vector<Checkpoint> checkpoints;

 private:
  std::function<void(LoadedVehicle)> answer_;
};

class JournalTest : public testing::Test {
 protected:
  JournalTest() { fleet.SetStore(store); }

  void Attach(TestSender& sender, LoadedVehicle answer = {}) {
    const auto loading = sender.Enter();
    ASSERT_NE(loading, nullptr);
    EXPECT_EQ(sender.Enter(), loading);
    store.Answer(std::move(answer));
    EXPECT_TRUE(loading->IsDone());
    ASSERT_EQ(sender.Enter(), nullptr);
  }

  static constexpr int kInterval = 3601;  ///< The samples of one save interval.
  SteppedStore store;
  Fleet fleet{FleetConfig(kOneTruck)};
};

TEST_F(JournalTest, ASampleCountsAsSavedOnlyOnceItsCheckpointIsOnDisk) {
  TestSender sender(fleet);
  Attach(sender);
  store.Write(store.checkpoints.back());
  sender.Send(0, 0);
  for (int interval = 0; interval < 3; ++interval) sender.Send(interval * kInterval, kInterval);
  EXPECT_EQ(sender.saved_through_sample, 0U);
  ASSERT_EQ(store.checkpoints.size(), 4U);
  for (const int written : {1, 3}) {
    store.Write(store.checkpoints[written]);
    sender.Send(0, 0);
    EXPECT_EQ(sender.saved_through_sample, written * kInterval);
  }
}

TEST_F(JournalTest, ASteadyTruckIsSavedOnceAnInterval) {
  TestSender sender(fleet);
  Attach(sender);
  for (int first = 0; first < 5 * kInterval; first += 9) sender.Send(first, 9);
  EXPECT_NEAR(store.checkpoints.size(), 1 + 5, 1);
}

TEST_F(JournalTest, ARacingReplyWaitsForTheDiskButOnlyOnceIfThatFails) {
  TestSender sender(fleet);
  sender.numbers = false;
  Attach(sender);
  constexpr int kCount = 3 * kInterval;
  const auto saved = sender.Send(0, kCount);
  ASSERT_NE(saved, nullptr);
  EXPECT_FALSE(saved->IsDone());
  sender.door.IfHeld([this](Vehicle& vehicle) { vehicle.Idle(*fleet.CurrentConfig(), 5); });
  EXPECT_TRUE(saved->IsDone());
  EXPECT_EQ(sender.Send(kCount, kCount), nullptr);
  store.Write(store.checkpoints.back());
  EXPECT_NE(sender.Send(2 * kCount, kCount), nullptr);
}

TEST_F(JournalTest, NoReplyWaitsForAStoreThatDidNotAnswerTheLoad) {
  TestSender sender(fleet);
  sender.numbers = false;
  Attach(sender, {Outcome::kUnavailable});
  EXPECT_EQ(sender.Send(0, 3 * kInterval), nullptr);
}

TEST_F(JournalTest, AReconnectKeepsWhatIsInMemoryUnlessAnotherNodeHasHadTheTruck) {
  TestSender first(fleet);
  Attach(first);
  first.Send(0, kInterval);
  const std::string saved = store.checkpoints.back().state;
  first.Send(kInterval, 10);
  for (const Outcome outcome : {Outcome::kStillOurs, Outcome::kUnavailable, Outcome::kLoaded}) {
    TestSender next(fleet);
    Attach(next, {outcome, saved});
    EXPECT_EQ(next.resumed, outcome != Outcome::kLoaded);
    EXPECT_EQ(next.last_sample, next.resumed ? kInterval + 10 : kInterval);
  }
}

TEST_F(JournalTest, ANodeThatLostTheTruckLetsItGoAndDisplacesItsSender) {
  TestSender sender(fleet);
  Attach(sender);
  sender.Send(0, 10);
  const std::size_t saves = store.checkpoints.size();
  store.checkpoints.back().tenure->lost = true;
  fleet.Sweep();
  sender.Send(10, 10);
  EXPECT_FALSE(sender.holds);
  EXPECT_TRUE(sender.door.WasDisplaced());
  EXPECT_EQ(store.checkpoints.size(), saves);
}

TEST_F(JournalTest, AGatewaysSamplesWaitForTheLoadEvenIfItFails) {
  const auto feed = fleet.OpenFeed("truck");
  EXPECT_TRUE(Push(*feed, Parked(0, 10)));
  EXPECT_TRUE(Push(*feed, Parked(10, 10)));
  EXPECT_TRUE(feed->IsWaiting());
  store.Answer({Outcome::kUnavailable});
  EXPECT_TRUE(Push(*feed, {}));
  EXPECT_FALSE(feed->IsWaiting());
  const VehicleStatus status = fleet.Status("truck").value_or(VehicleStatus());
  EXPECT_EQ(status.samples, 20U);
  EXPECT_EQ(status.latest.value_or(Estimate{.flags = flag::kBadReading}).flags & flag::kBadReading, 0U);
}

}  // namespace
}  // namespace strutd::server
