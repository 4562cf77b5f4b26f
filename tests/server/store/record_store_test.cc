#include "server/store/record_store.h"

#include <gmock/gmock.h>
#include <prometheus/registry.h>

#include <fstream>
#include <future>
#include <semaphore>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "proto/record_conversion.h"
#include "server/store/saved_vehicles.h"
#include "tests/server/store/store_fixture.h"

namespace strutd::server {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

using Outcome = LoadedVehicle::Outcome;

std::shared_ptr<Tenure> NewTenure(const std::string& vehicle_id) {
  auto tenure = std::make_shared<Tenure>();
  tenure->vehicle_id = vehicle_id;
  return tenure;
}

Checkpoint MakeCheckpoint(const std::shared_ptr<Tenure>& tenure, std::string state,
                          std::vector<VehicleRecord> records = {}) {
  static const auto kVehicle = std::make_shared<VehicleInfo>(VehicleInfo{"", LoadProfile("haul4")});
  return {tenure, kVehicle, state.size(), std::move(state), std::move(records)};
}

LoadedVehicle LoadNow(RecordStore& store, const std::string& vehicle_id,
                      std::shared_ptr<Tenure> previous = {}) {
  const auto answer = std::make_shared<std::promise<LoadedVehicle>>();
  store.Load(NewTenure(vehicle_id), std::move(previous),
             [answer](LoadedVehicle vehicle) { answer->set_value(std::move(vehicle)); });
  return answer->get_future().get();
}

/// Returns once the write has succeeded or failed.
void SaveNow(RecordStore& store, Checkpoint checkpoint) {
  const auto done = std::make_shared<std::promise<void>>();
  checkpoint.done = [done] { done->set_value(); };
  store.Save(std::move(checkpoint));
  done->get_future().get();
}

class RecordStoreTest : public StoreFixture {
 protected:
  void Open(const StoreOptions& options = {}) { store_.Open({.file = File()}, options, metrics_); }
  std::int64_t Count(const std::string& table) {
    return sql::OpenSqlite(File())->QueryInteger("SELECT count(*) FROM " + table);
  }

  const std::shared_ptr<Tenure> truck_ = NewTenure("truck-17");
  prometheus::Registry metrics_;
  RecordStore store_;
};

TEST_F(RecordStoreTest, ClosingStoresWhatSeveralThreadsHaveQueued) {
  constexpr int kEach = 700;
  Open();
  {
    std::vector<std::jthread> senders(3);
    for (std::jthread& sender : senders) {
      sender = std::jthread([&] {
        for (int i = 0; i < kEach; ++i)
          store_.Save(MakeCheckpoint(NewTenure(std::to_string(i)), "s", {{Event{}}}));
        std::ignore = store_.Read({}, Anyone);
      });
    }
  }
  store_.Close();
  EXPECT_EQ(Count("records"), 3 * kEach);
  EXPECT_EQ(Count("vehicles"), kEach);
}

TEST_F(RecordStoreTest, WakesAWatcherOnceTheRecordCanBeRead) {
  std::counting_semaphore<> woken(0);
  RecordStore store;
  store.Open({}, {}, metrics_);
  const auto watch = store.Watch([&] { woken.release(); });
  store.Save(
      MakeCheckpoint(truck_, "s", {{Event{5, EventKind::kSevereHit, Severity::kCaution, 3, 2.5}, true}}));
  woken.acquire();

  const v1::RecordPage page = store.Read({}, Anyone);
  ASSERT_EQ(page.records_size(), 1);
  EXPECT_EQ(page.records(0).vehicle_id(), "truck-17");
  EXPECT_EQ(page.records(0).profile(), "haul4");
  EXPECT_TRUE(page.records(0).backlog());
  EXPECT_EQ(page.records(0).event().description(), "Severe hit at 2R: 2.5 times the usual load");
}

TEST_F(RecordStoreTest, LoadsTheNewestStateWhetherItWaitsOrIsFromAnEarlierRun) {
  const std::string state("new\0state", 9);
  Open();
  EXPECT_EQ(LoadNow(store_, "truck-17").state, "");
  SaveNow(store_, MakeCheckpoint(truck_, "old"));
  EXPECT_EQ(truck_->saved_serial, 3);
  store_.Save(MakeCheckpoint(truck_, state));
  EXPECT_EQ(LoadNow(store_, "truck-17").state, state);
  EXPECT_EQ(LoadNow(store_, "truck-17", truck_).outcome, Outcome::kStillOurs);
  store_.Close();
  Open();
  EXPECT_EQ(LoadNow(store_, "truck-17").state, state);
}

TEST_F(RecordStoreTest, StoresAStateAndItsRecordsTogetherOrNotAtAll) {
  Open();
  store_.Transact(sql::Mode::kWrite, [](sql::Database& database) {
    database.Script("CREATE TRIGGER refuse BEFORE INSERT ON records BEGIN SELECT raise(ABORT, 'no'); END");
  });
  SaveNow(store_, MakeCheckpoint(truck_, "first", {{HaulCycle{}}}));
  SaveNow(store_, MakeCheckpoint(truck_, "second", {{Event{}}}));
  EXPECT_EQ(truck_->saved_serial, 0);
  EXPECT_EQ(Count("vehicles"), 0);
  EXPECT_EQ(LoadNow(store_, "truck-17").state, "second");

  store_.Transact(sql::Mode::kWrite, [](sql::Database& database) { database.Script("DROP TRIGGER refuse"); });
  store_.Close();
  EXPECT_EQ(truck_->saved_serial, 6);
  EXPECT_EQ(Count("records"), 2);
}

TEST_F(RecordStoreTest, AVehicleWhoseStateCannotBeReadIsAnsweredAllTheSame) {
  Open();
  store_.Transact(sql::Mode::kWrite, [](sql::Database& database) { database.Script("DROP TABLE vehicles"); });
  EXPECT_EQ(LoadNow(store_, "truck-17").outcome, Outcome::kUnavailable);
}

TEST_F(RecordStoreTest, RetentionRemovesTheVehiclesThatWereSavedLongestAgo) {
  StoreDatabase({.file = File()}).Transact(sql::Mode::kWrite, [](sql::Database& database) {
    for (const int time_ns : {30, 10, 40, 20})
      WriteVehicle(database, std::to_string(time_ns), 0, "s", time_ns);
    EXPECT_EQ(ExpireVehicles(database, /*max_count=*/9, /*min_stored_time_ns=*/15, /*max_removed=*/9), 1);
    EXPECT_EQ(ExpireVehicles(database, /*max_count=*/2, /*min_stored_time_ns=*/15, /*max_removed=*/9), 1);
    EXPECT_EQ(database.QueryInteger("SELECT min(stored_time_ns) FROM vehicles"), 30);
  });
  // Those that are left date from 1970.
  Open();
  SaveNow(store_, MakeCheckpoint(truck_, "s"));
  store_.Close();
  EXPECT_EQ(Count("vehicles"), 1);
}

TEST_F(RecordStoreTest, RefusesADamagedFileAndLeavesIt) {
  const std::string junk(5000, 'x');
  std::ofstream(File()) << junk;
  EXPECT_THAT([&] { Open(); }, ThrowsMessage<InputError>(HasSubstr(File())));
  EXPECT_EQ(std::filesystem::file_size(File()), junk.size());
}

TEST(CheckpointQueueTest, KeepsItsLastQuarterForWarningsAndCyclesAndMergesAVehiclesSaves) {
  CheckpointQueue queue;
  queue.SetCapacity(8);
  const auto truck = NewTenure("truck");
  queue.Push(MakeCheckpoint(NewTenure("quiet"), "no records"));
  for (int i = 0; i < 10; ++i) queue.Push(MakeCheckpoint(truck, "early", {{Event{}}}));
  queue.Push(
      MakeCheckpoint(truck, "last", {{Event{.severity = Severity::kWarning}}, {HaulCycle{}}, {HaulCycle{}}}));
  EXPECT_EQ(queue.Count().dropped_records, 5);

  const auto batch = queue.NextBatch();
  ASSERT_EQ(batch->size(), 2);
  EXPECT_EQ(batch->front().state, "last");
  ASSERT_EQ(batch->front().records.size(), 8);
  EXPECT_EQ(std::get<Event>(batch->front().records[6].record.content).severity, Severity::kWarning);
  EXPECT_TRUE(std::holds_alternative<HaulCycle>(batch->front().records[7].record.content));
  EXPECT_TRUE(queue.Newest("quiet"));
  queue.FinishBatch();
  EXPECT_FALSE(queue.Newest("quiet"));
  EXPECT_EQ(queue.Count().records, 0);
}

TEST(RecordConversionTest, ARecordOfAWrongClockIsAlsoFoundByItsTimeOfStoring) {
  constexpr std::int64_t kNowNs = 1'800'000'000'000'000'000;
  v1::Record record;
  record.set_time_ns(kNowNs - 86'400'000'000'000);
  record.set_stored_time_ns(kNowNs);
  v1::RecordFilter filter;
  filter.set_start_time_ns(kNowNs - 1);
  EXPECT_FALSE(wire::Matches(filter, record));
  EXPECT_EQ(wire::WallTimeNs(record), record.time_ns());
  record.mutable_event()->set_flags(flag::kClockOff);
  EXPECT_TRUE(wire::Matches(filter, record));
  EXPECT_EQ(wire::WallTimeNs(record), kNowNs);
  filter.set_start_time_ns(kNowNs + 1);
  EXPECT_FALSE(wire::Matches(filter, record));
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
