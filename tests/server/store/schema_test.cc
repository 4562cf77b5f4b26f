#include "server/store/database/schema.h"

#include <gmock/gmock.h>

#include "core/store_file.h"
#include "core/text/toml_table.h"
#include "tests/server/store/store_fixture.h"

namespace strutd::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

class SchemaTest : public StoreFixture {
 protected:
  void LoadVersion1() {
    sql::OpenSqlite(File())->Script(TomlTable::ReadText(STRUTD_SOURCE_DIR "/tests/data/store/version1.sql"));
  }

  static std::vector<SchemaStep> WithStep(SchemaStep step) {
    std::vector<SchemaStep> steps(SchemaSteps().begin(), SchemaSteps().end());
    steps.push_back(step);
    return steps;
  }
};

TEST_F(SchemaTest, AVersion1StoreKeepsItsRecordsIdsAndCursors) {
  LoadVersion1();
  TestLog log(File());
  v1::RecordQuery query;
  query.set_cursor("00000000000000a1-1");
  const v1::RecordPage page = log.Read(query, Anyone);

  ASSERT_EQ(page.gaps_size(), 2);
  EXPECT_EQ(page.gaps(0).reason(), v1::RECORD_GAP_REASON_EXPIRED);
  EXPECT_EQ(page.gaps(1).record_count(), 12);
  ASSERT_EQ(page.records_size(), 2);
  EXPECT_EQ(page.records(0).id(), "00000000000000a1-3");
  EXPECT_EQ(page.records(0).event().kind(), v1::EVENT_KIND_SEVERE_HIT);
  EXPECT_EQ(page.records(0).event().wheel(), "2R");
  EXPECT_TRUE(page.records(1).backlog());
  EXPECT_EQ(page.records(1).cycle().payload_kg(), 181'500);
  EXPECT_EQ(page.records(1).cycle().wheels(0).tkph(), 512.5);
  EXPECT_EQ(page.cursor(), "00000000000000b2-5");

  std::vector<v1::Record> next(1);
  next[0].set_vehicle_id("truck-17");
  log.Add(next, 0, 0);
  query.set_cursor(page.cursor());
  EXPECT_EQ(log.Read(query, Anyone).records_size(), 1);
  EXPECT_TRUE(sql::OpenSqlite(File())->Query(kRecordFileQuery).Next());
}

TEST_F(SchemaTest, AVersion1StoresRecordsAreFoundByKindAndTime) {
  LoadVersion1();
  const TestLog log(File());
  const auto ids_of = [&log](const RecordRange& range) {
    std::vector<std::string> ids;
    log.ForEach(range, Anyone, [&ids](const v1::Record& record) { ids.push_back(record.id()); });
    return ids;
  };
  const std::int64_t hit_ns = log.Find("00000000000000a1-3").value_or(v1::Record()).time_ns();
  const std::int64_t end_ns = hit_ns + 3'600'000'000'000;
  EXPECT_THAT(ids_of({hit_ns, end_ns, {kCycleKind, v1::EVENT_KIND_SEVERE_HIT}}),
              ElementsAre("00000000000000b2-5", "00000000000000a1-3"));
  EXPECT_THAT(ids_of({hit_ns + 1, end_ns, {v1::EVENT_KIND_SEVERE_HIT}}), ElementsAre());
  EXPECT_FALSE(log.Find("00000000000000b2-3"));
}

TEST_F(SchemaTest, AppliesOnlyTheMissingStepsAndThenRefusesTheOlderRelease) {
  LoadVersion1();
  const auto database = sql::OpenSqlite(File());
  const auto later_steps = WithStep(
      [](sql::Database& later) { later.Script("ALTER TABLE records ADD COLUMN site TEXT DEFAULT 'pit'"); });
  Migrate(*database, later_steps);
  Migrate(*database, later_steps);
  EXPECT_EQ(database->QueryInteger("SELECT count(*) FROM records WHERE site = 'pit'"), 2);
  EXPECT_THAT([&] { Migrate(*database, SchemaSteps()); },
              ThrowsMessage<sql::Error>(HasSubstr("later release")));
}

TEST_F(SchemaTest, AStepThatFailsChangesNothing) {
  LoadVersion1();
  const auto database = sql::OpenSqlite(File());
  EXPECT_THROW(Migrate(*database, WithStep([](sql::Database& later) {
                 later.Script("DELETE FROM records; DROP TABLE absent");
               })),
               sql::Error);
  EXPECT_EQ(database->QueryInteger("SELECT count(*) FROM records"), 2);
  EXPECT_EQ(database->QueryInteger("PRAGMA user_version"), 1);
}

TEST_F(SchemaTest, LeavesAnotherProgramsDatabaseAlone) {
  sql::OpenSqlite(File())->Script("CREATE TABLE records (title TEXT)");
  EXPECT_THAT([&] { std::ignore = TestLog(File()).Read({}, Anyone); },
              ThrowsMessage<sql::Error>(HasSubstr("another program")));
  EXPECT_EQ(sql::OpenSqlite(File())->QueryInteger("SELECT count(*) FROM sqlite_schema"), 1);
}

}  // namespace
}  // namespace strutd::server
