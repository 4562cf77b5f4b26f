#include "server/store/record_store.h"

#include <gmock/gmock.h>
#include <prometheus/registry.h>

#include <fstream>
#include <semaphore>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "proto/record_conversion.h"
#include "tests/server/store/store_fixture.h"

namespace strutd::server {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

class RecordStoreTest : public StoreFixture {
 protected:
  const VehicleInfo truck_{"truck-17", LoadProfile("haul4")};
  prometheus::Registry metrics_;
};

TEST_F(RecordStoreTest, ClosingStoresWhatSeveralThreadsHaveQueued) {
  constexpr int kEach = 700;
  RecordStore store;
  store.Open(Folder(), {}, metrics_);
  {
    std::vector<std::jthread> senders(3);
    for (std::jthread& sender : senders) {
      sender = std::jthread([&] {
        for (int i = 0; i < kEach; ++i) store.OnEvent(truck_, {}, false);
        std::ignore = store.Read({}, Anyone);
      });
    }
  }
  store.Close();
  EXPECT_EQ(sqlite::Database(File()).QueryInteger("SELECT count(*) FROM records"), 3 * kEach);
}

TEST_F(RecordStoreTest, WakesAWatcherOnceTheRecordCanBeRead) {
  std::counting_semaphore<> woken(0);
  RecordStore store;
  store.Open({}, {}, metrics_);
  const auto watch = store.Watch([&] { woken.release(); });
  store.OnEvent(truck_, {5, EventKind::kSevereHit, Severity::kCaution, 3, 2.5}, true);
  woken.acquire();

  const v1::RecordPage page = store.Read({}, Anyone);
  ASSERT_EQ(page.records_size(), 1);
  EXPECT_EQ(page.records(0).vehicle_id(), "truck-17");
  EXPECT_EQ(page.records(0).profile(), "haul4");
  EXPECT_TRUE(page.records(0).backlog());
  EXPECT_EQ(page.records(0).event().description(), "Severe hit at 2R: 2.5 times the usual load");
}

TEST_F(RecordStoreTest, RefusesADamagedFileAndLeavesIt) {
  const std::string junk(5000, 'x');
  std::ofstream(File()) << junk;
  EXPECT_THAT([&] { RecordStore().Open(Folder(), {}, metrics_); },
              ThrowsMessage<InputError>(HasSubstr(File())));
  EXPECT_EQ(std::filesystem::file_size(File()), junk.size());
}

TEST(RecordQueueTest, KeepsItsLastQuarterForWarningsAndCycles) {
  RecordQueue queue;
  queue.SetCapacity(8);
  for (int i = 0; i < 10; ++i) queue.Push({"routine", {}, false, Event{}});
  queue.Push({"warning", {}, false, Event{.severity = Severity::kWarning}});
  queue.Push({"cycle", {}, false, HaulCycle{}});
  queue.Push({"too late", {}, false, HaulCycle{}});
  EXPECT_EQ(queue.DroppedCount(), 5);
  EXPECT_EQ(queue.Take(6).back().vehicle_id, "routine");
  const std::vector<FoundRecord> rest = queue.Take(6);
  ASSERT_EQ(rest.size(), 2);
  EXPECT_EQ(rest[0].vehicle_id, "warning");
  EXPECT_EQ(rest[1].vehicle_id, "cycle");
}

TEST(RecordConversionTest, TheApiNamesEachKindAsCoreDoes) {
  for (std::size_t kind = 1; kind < kEventKindNames.size(); ++kind) {
    EXPECT_EQ(wire::ShortName(static_cast<v1::EventKind>(kind)), kEventKindNames[kind]);
  }
  EXPECT_EQ(wire::ShortName(static_cast<v1::EventKind>(99)), "99");
}

TEST(RecordConversionTest, WhatNeedsSpeedIsAbsentWithoutIt) {
  HaulCycle cycle{.wheel_count = 2, .tkph = {kMissing, 400}};
  v1::Record record;
  wire::ToRecord(cycle, *LoadProfile("haul4"), record);
  EXPECT_FALSE(record.cycle().has_distance_m());
  EXPECT_FALSE(record.cycle().wheels(0).has_tkph());
  EXPECT_EQ(record.cycle().wheels(1).tkph(), 400);
}

}  // namespace
}  // namespace strutd::server
