#include "server/store/record_log.h"

#include <gmock/gmock.h>

#include <filesystem>
#include <optional>
#include <random>

#include "core/input_error.h"
#include "tests/server/store/store_fixture.h"

namespace strutd::server {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

class RecordLogTest : public StoreFixture {
 protected:
  /// Appends events whose times count on from the last.
  void Add(TestLog& log, int count, const std::string& vehicle_id = "a", std::int64_t now_ns = 0) {
    std::vector<v1::Record> records(count);
    for (v1::Record& record : records) {
      record.set_vehicle_id(vehicle_id);
      record.set_time_ns(++last_time_);
      record.mutable_event()->set_kind(v1::EVENT_KIND_SEVERE_HIT);
    }
    log.Add(records, 0, now_ns);
  }

  static v1::RecordPage After(TestLog& log, const std::string& cursor) {
    v1::RecordQuery query;
    query.set_cursor(cursor);
    return log.Read(query, Anyone);
  }

  static void ExpectGap(const v1::RecordPage& page, v1::RecordGapReason reason, std::uint64_t count) {
    ASSERT_EQ(page.gaps_size(), 1);
    EXPECT_EQ(page.gaps(0).reason(), reason);
    EXPECT_EQ(page.gaps(0).record_count(), count);
  }

  std::int64_t last_time_ = 0;
};

TEST_F(RecordLogTest, ACursorNeverMissesOrRepeatsAcrossPagesAndRestarts) {
  std::mt19937 random(1);
  std::optional<TestLog> log(File());
  v1::RecordQuery query;
  std::vector<std::int64_t> expected;
  std::vector<std::int64_t> seen;
  const auto read = [&] {
    query.set_page_size(1 + random() % 9);
    const v1::RecordPage page = log->Read(query, [](std::string_view id) { return id == "mine"; });
    EXPECT_THAT(page.gaps(), IsEmpty());
    for (const std::int64_t time : Times(page)) seen.push_back(time);
    const bool by_id = !page.records().empty() && random() % 2 == 0;
    query.set_cursor(by_id ? page.records().rbegin()->id() : page.cursor());
    return page.more();
  };
  for (int step = 0; step < 120; ++step) {
    if (random() % 10 == 0) log.emplace(File());
    const int count = static_cast<int>(random() % 8);
    const bool mine = random() % 2 == 0;
    for (int i = 1; mine && i <= count; ++i) expected.push_back(last_time_ + i);
    Add(*log, count, mine ? "mine" : "other");
    if (random() % 3 != 0) read();
  }
  while (read()) continue;
  EXPECT_EQ(seen, expected);
}

TEST_F(RecordLogTest, FindsRareRecordsForwardsAndBackwardsAcrossTurns) {
  TestLog log;
  Add(log, 2, "rare");
  Add(log, 2 * RecordLog::kRowsPerTurn - 1);
  Add(log, 1, "rare");
  Add(log, RecordLog::kRowsPerTurn);
  const auto only_rare = [](std::string_view id) { return id == "rare"; };
  v1::RecordQuery query;
  EXPECT_THAT(Times(log.Read(query, only_rare)), ElementsAre(1, 2, 4002));
  query.set_latest(2);
  EXPECT_THAT(Times(log.Read(query, only_rare)), ElementsAre(2, 4002));
  query.set_latest(9);
  query.mutable_filter()->set_vehicle_id("rare");
  const v1::RecordPage page = log.Read(query, Anyone);
  EXPECT_THAT(Times(page), ElementsAre(1, 2, 4002));
  EXPECT_FALSE(page.more());
  EXPECT_EQ(log.Read({}, Anyone).records_size(), RecordLog::kMaxPageSize);
}

TEST_F(RecordLogTest, VisitsEachRecordOnceThoughManyShareATime) {
  TestLog log;
  Add(log, 2 * RecordLog::kRowsPerTurn + 1, "a", /*now_ns=*/7);
  Add(log, 1, "hidden", 7);
  Add(log, 1, "a", 8);
  std::int64_t count = 0;
  log.ForEach(
      {7, 8, {v1::EVENT_KIND_SEVERE_HIT}}, [](std::string_view id) { return id == "a"; },
      [&count](const v1::Record& record) { EXPECT_EQ(record.time_ns(), ++count); });
  EXPECT_EQ(count, 2 * RecordLog::kRowsPerTurn + 1);
}

TEST_F(RecordLogTest, LatestZeroStartsWithTheNextRecord) {
  TestLog log;
  Add(log, 3);
  v1::RecordQuery query;
  query.set_latest(0);
  const v1::RecordPage page = log.Read(query, Anyone);
  EXPECT_THAT(page.records(), IsEmpty());
  Add(log, 1);
  EXPECT_THAT(Times(After(log, page.cursor())), ElementsAre(4));
}

TEST_F(RecordLogTest, TellsOnlyAReaderThatRetentionHasOvertaken) {
  TestLog log;
  Add(log, 10);
  const v1::RecordPage all = After(log, "");
  EXPECT_EQ(log.Expire({.max_records = 3}), 7);
  EXPECT_EQ(log.Expire({.max_records = 3}), 0);

  const v1::RecordPage overtaken = After(log, all.records(1).id());
  ExpectGap(overtaken, v1::RECORD_GAP_REASON_EXPIRED, 5);
  EXPECT_THAT(Times(overtaken), ElementsAre(8, 9, 10));
  EXPECT_THAT(After(log, all.records(6).id()).gaps(), IsEmpty());
  EXPECT_THAT(After(log, "").gaps(), IsEmpty());
}

TEST_F(RecordLogTest, ExpiresByAgeFromTheOldestOnlyAndNeverReusesAnId) {
  TestLog log;
  for (const std::int64_t now_ns : {10, 20, 90, 15}) Add(log, 1, "a", now_ns);
  const std::string cursor = After(log, "").cursor();
  EXPECT_EQ(log.Expire({.max_records = 100, .min_stored_time_ns = 50}), 2);
  EXPECT_THAT(Times(After(log, "")), ElementsAre(3, 4));
  EXPECT_EQ(log.Expire({.max_records = 100, .min_stored_time_ns = 100}), 2);
  Add(log, 1);
  EXPECT_THAT(Times(After(log, cursor)), ElementsAre(5));
}

TEST_F(RecordLogTest, TellsOfLostRecordsOnceWhateverTheFilter) {
  TestLog log;
  v1::RecordQuery query;
  query.mutable_filter()->set_vehicle_id("nobody");
  query.set_cursor(After(log, "").cursor());
  log.Add({}, 7, 0);
  const v1::RecordPage page = log.Read(query, Anyone);
  ExpectGap(page, v1::RECORD_GAP_REASON_NOT_STORED, 7);
  EXPECT_THAT(After(log, page.cursor()).gaps(), IsEmpty());
}

TEST_F(RecordLogTest, ADamagedRecordIsAGapAndReadingGoesOn) {
  TestLog log(File());
  Add(log, 3);
  sql::OpenSqlite(File())->Script("UPDATE records SET record = x'ffff' WHERE sequence = 2");
  const v1::RecordPage page = After(log, "");
  EXPECT_THAT(Times(page), ElementsAre(1, 3));
  ExpectGap(page, v1::RECORD_GAP_REASON_NOT_STORED, 1);
}

TEST_F(RecordLogTest, NoticesACursorFromAnotherStoreEvenAnEmptyOne) {
  TestLog old_log;
  TestLog new_log;
  Add(new_log, 2);
  const v1::RecordPage page = After(new_log, After(old_log, "").cursor());
  ExpectGap(page, v1::RECORD_GAP_REASON_STORE_REPLACED, 0);
  EXPECT_THAT(Times(page), ElementsAre(1, 2));
}

TEST_F(RecordLogTest, ARestoredBackupResumesWhereTheHistoriesPartAndHasIdsOfItsOwn) {
  TestLog log(File());
  Add(log, 2);
  const std::string backup = Folder() / "backup.sqlite";
  sql::OpenSqlite(File())->Execute("VACUUM INTO ?1", backup);
  Add(log, 2);
  const v1::RecordPage before = After(log, "");

  TestLog restored(backup);
  Add(restored, 3);
  const v1::RecordPage page = After(restored, before.cursor());
  ExpectGap(page, v1::RECORD_GAP_REASON_STORE_REPLACED, 0);
  EXPECT_THAT(Times(page), ElementsAre(5, 6, 7));
  EXPECT_NE(page.records(0).id(), before.records(2).id());
  EXPECT_THAT(After(restored, before.records(1).id()).gaps(), IsEmpty());
}

TEST_F(RecordLogTest, VehicleIdsStayText) {
  TestLog log;
  const std::string hostile = "x'); DROP TABLE records; --%_";
  for (const std::string& id : {hostile, std::string("007"), std::string("7")}) Add(log, 1, id);
  v1::RecordQuery query;
  query.mutable_filter()->set_vehicle_id(hostile);
  EXPECT_THAT(Times(log.Read(query, Anyone)), ElementsAre(1));
  query.mutable_filter()->set_vehicle_id("7");
  EXPECT_THAT(Times(log.Read(query, Anyone)), ElementsAre(3));
}

TEST_F(RecordLogTest, RefusesMalformedQueries) {
  TestLog log;
  for (const char* cursor :
       {"7", "0123456789abcdef", "0123456789abcdef-", "0123456789abcdef--1", "0123456789abcdef-1x",
        "0123456789ABCDEF-1", "0123456789abcdef-99999999999999999999"}) {
    EXPECT_THROW(After(log, cursor), InputError) << cursor;
  }
  v1::RecordQuery query;
  query.set_latest(RecordLog::kMaxLatest + 1);
  EXPECT_THROW(std::ignore = log.Read(query, Anyone), InputError);
  query.Clear();
  query.mutable_filter()->set_start_time_ns(2);
  query.mutable_filter()->set_end_time_ns(1);
  EXPECT_THROW(std::ignore = log.Read(query, Anyone), InputError);
}

}  // namespace
}  // namespace strutd::server
