#include "server/fleet/fleet.h"

#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <thread>
#include <vector>

#include "server/fleet/fleet_state.h"

namespace strutd::server {
namespace {

std::shared_ptr<const Config> FleetConfig(const std::string& text) {
  return std::make_shared<const Config>(ReadConfig(TomlTable::Parse(text, "fleet.toml"), {}));
}

constexpr const char* kOneTruck = "vehicle = [{ id = 'truck', profile = 'haul4' }]\n";

/// Samples `first` onward of a parked truck, at 360 Hz.
std::vector<Sample> Parked(int first, int count) {
  static constexpr std::array<float, 4> kPressuresPa = {6e6, 6e6, 12e6, 12e6};
  std::vector<Sample> samples;
  for (int i = first; i < first + count; ++i) samples.push_back({i * 1'000'000'000LL / 360, kPressuresPa});
  return samples;
}

TEST(VehicleFeed, YieldsToAStreamAndReturnsWhenItLeaves) {
  Fleet fleet(FleetConfig(std::string(kOneTruck) + "fleet = { silent_after_s = 500 }"));
  const auto feed = fleet.OpenFeed("truck");
  EXPECT_TRUE(feed->Push(Parked(0, 10), nullptr));
  EXPECT_FALSE(fleet.OpenFeed("truck")->Push(Parked(10, 10), nullptr));

  Claim stream;
  stream.sender = fleet.State().NewSender();
  const auto vehicle = fleet.State().Take("truck", "", stream).vehicle;
  EXPECT_FALSE(feed->Push(Parked(10, 10), nullptr));
  EXPECT_EQ(fleet.State().counters.Total(Count::kUnownedSamples), 20U);
  {
    const auto lock = vehicle->Lock();
    vehicle->Release(stream.sender);
  }
  EXPECT_TRUE(feed->Push(Parked(10, 10), nullptr));
  EXPECT_EQ(fleet.Status("truck").value_or(VehicleStatus()).samples, 20U);
}

TEST(VehicleFeed, StopsWhenItsVehicleIsRemovedOrChangesShape) {
  Fleet fleet(FleetConfig(kOneTruck));
  const auto feed = fleet.OpenFeed("truck");
  EXPECT_TRUE(feed->Push(Parked(0, 10), nullptr));
  for (const char* text : {"", "vehicle = [{ id = 'truck', profile = 'wishbone6' }]"}) {
    fleet.Reload(FleetConfig(text));
    EXPECT_FALSE(feed->Push(Parked(10, 10), nullptr));
  }
  fleet.Reload(FleetConfig(kOneTruck));
  EXPECT_TRUE(feed->Push(Parked(10, 10), nullptr));
  fleet.Close();
  EXPECT_FALSE(feed->Push(Parked(20, 10), nullptr));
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
  for (; sent < 9000 || rounds < 200; sent += 9) ASSERT_TRUE(feed->Push(Parked(sent, 9), nullptr));
  fleet.Close();
  EXPECT_EQ(rows_seen, static_cast<std::size_t>(sent));
}

}  // namespace
}  // namespace strutd::server
