#include "server/fleet/fleet.h"

#include <gtest/gtest.h>

#include <atomic>
#include <thread>
#include <vector>

#include "server/fleet/vehicle_door.h"
#include "tests/server/fleet/fleet_fixture.h"

namespace strutd::server {
namespace {

TEST(VehicleFeed, YieldsToAStreamAndReturnsWhenItLeaves) {
  Fleet fleet(FleetConfig(std::string(kOneTruck) + "fleet = { silent_after_s = 500 }"));
  const auto feed = fleet.OpenFeed("truck");
  EXPECT_TRUE(Push(*feed, Parked(0, 10)));
  EXPECT_FALSE(Push(*fleet.OpenFeed("truck"), Parked(10, 10)));

  TestSender stream(fleet);
  EXPECT_EQ(stream.Enter(), nullptr);
  EXPECT_FALSE(Push(*feed, Parked(10, 10)));
  EXPECT_EQ(fleet.State().counters.Total(Count::kUnownedSamples), 20U);
  stream.door.Leave();
  EXPECT_TRUE(Push(*feed, Parked(10, 10)));
  EXPECT_EQ(fleet.Status("truck").value_or(VehicleStatus()).samples, 20U);
}

TEST(VehicleFeed, StopsWhenItsVehicleIsRemovedOrChangesShape) {
  Fleet fleet(FleetConfig(kOneTruck));
  const auto feed = fleet.OpenFeed("truck");
  EXPECT_TRUE(Push(*feed, Parked(0, 10)));
  for (const char* text : {"", "vehicle = [{ id = 'truck', profile = 'wishbone6' }]"}) {
    fleet.Reload(FleetConfig(text));
    EXPECT_FALSE(Push(*feed, Parked(10, 10)));
  }
  fleet.Reload(FleetConfig(kOneTruck));
  EXPECT_TRUE(Push(*feed, Parked(10, 10)));
  fleet.Close();
  EXPECT_FALSE(Push(*feed, Parked(20, 10)));
}

/// Most of its worth is under ThreadSanitizer.
TEST(Fleet, ASubscriberMissesNoRowWhileOthersReloadScrapeAndSubscribe) {
  const auto config = FleetConfig(kOneTruck);
  Fleet fleet(config);
  std::size_t rows_seen = 0;
  const auto subscription = fleet.Subscribe({"truck", 0, nullptr},
                                            [&](const EstimateRows& rows) { rows_seen += rows.rows.size(); });

  std::atomic<int> rounds{0};
  std::jthread meddler([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++rounds) {
      std::vector<Estimate> kept;
      const auto brief = fleet.Subscribe({"", 100, nullptr}, [&kept](const EstimateRows& rows) {
        kept.assign(rows.rows.begin(), rows.rows.end());
      });
      fleet.Reload(config);
      fleet.ForEachStatus([](const VehicleStatus& status) { EXPECT_EQ(status.info->id, "truck"); });
      fleet.Sweep();
    }
  });
  const auto feed = fleet.OpenFeed("truck");
  int sent = 0;
  for (; sent < 9000 || rounds < 200; sent += 9) ASSERT_TRUE(Push(*feed, Parked(sent, 9)));
  fleet.Close();
  EXPECT_EQ(rows_seen, static_cast<std::size_t>(sent));
}

TEST(Fleet, AWatcherSeesEachSampleOnceInTheHistoryAndHearsOfSilenceAndTheEnd) {
  struct Seen {
    std::vector<std::int64_t> history_ns;
    std::size_t samples_ahead = 0;
    std::string notices;
  };
  struct Watcher : VehicleWatcher {
    explicit Watcher(Seen& all) : seen(all) {}
    void OnSample(const Sample& /*sample*/, double /*period_s*/, Lane lane) override {
      if (lane == Lane::kAhead) ++seen.samples_ahead;
    }
    void OnEstimate(const Estimate& estimate, Lane lane) override {
      if (lane != Lane::kAhead) seen.history_ns.push_back(estimate.time_ns);
    }
    void OnSilent() override { seen.notices += "silent "; }
    void OnEnd() override { seen.notices += "end "; }
    Seen& seen;
  };
  Seen seen;
  Fleet fleet(FleetConfig(kOneTruck));
  fleet.AddWatcher([&seen](const auto& /*vehicle*/) { return std::make_unique<Watcher>(seen); });
  TestSender sender(fleet);
  ASSERT_EQ(sender.Enter(), nullptr);
  sender.Send(0, 1000);
  sender.Send(2000, 100, Lane::kAhead);
  sender.Send(0, 2100, Lane::kBacklog);
  sender.Send(2100, 100);
  for (int sweep = 0; sweep < 2; ++sweep) {
    sender.door.IfHeld([&fleet](Vehicle& vehicle) { vehicle.Idle(*fleet.CurrentConfig(), 5); });
  }
  fleet.Close();

  std::vector<std::int64_t> expected_ns;
  for (const Sample& sample : Parked(0, 2200)) expected_ns.push_back(sample.time_ns);
  EXPECT_EQ(seen.history_ns, expected_ns);
  EXPECT_EQ(seen.samples_ahead, 100U);
  EXPECT_EQ(seen.notices, "silent end ");
}

}  // namespace
}  // namespace strutd::server
