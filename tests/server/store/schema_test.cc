#include "server/store/schema.h"

#include <gmock/gmock.h>

#include "core/input_error.h"
#include "core/store_file.h"
#include "core/text/toml_table.h"
#include "tests/server/store/store_fixture.h"

namespace strutd::server {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

class SchemaTest : public StoreFixture {
 protected:
  void LoadVersion1() {
    sqlite::Database(File()).Execute(TomlTable::ReadText(STRUTD_SOURCE_DIR "/tests/data/store/version1.sql"));
  }

  static std::vector<std::string_view> WithStep(std::string_view step) {
    std::vector<std::string_view> steps(SchemaSteps().begin(), SchemaSteps().end());
    steps.push_back(step);
    return steps;
  }
};

TEST_F(SchemaTest, AVersion1StoreKeepsItsRecordsIdsAndCursors) {
  LoadVersion1();
  RecordLog log(File());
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
  log.Append(next, 0, 0);
  query.set_cursor(page.cursor());
  EXPECT_EQ(log.Read(query, Anyone).records_size(), 1);
  EXPECT_TRUE(sqlite::Database(File()).Prepare(kRecordFileQuery).Step());
}

TEST_F(SchemaTest, AppliesOnlyTheMissingStepsAndThenRefusesTheOlderRelease) {
  LoadVersion1();
  sqlite::Database database(File());
  const auto later_steps = WithStep("ALTER TABLE records ADD COLUMN site TEXT DEFAULT 'pit'");
  Migrate(database, later_steps);
  Migrate(database, later_steps);
  EXPECT_EQ(database.QueryInteger("SELECT count(*) FROM records WHERE site = 'pit'"), 2);
  EXPECT_THAT([&] { Migrate(database, SchemaSteps()); },
              ThrowsMessage<InputError>(HasSubstr("later release")));
}

TEST_F(SchemaTest, AStepThatFailsChangesNothing) {
  LoadVersion1();
  sqlite::Database database(File());
  EXPECT_THROW(Migrate(database, WithStep("DELETE FROM records; DROP TABLE absent")), sqlite::Error);
  EXPECT_EQ(database.QueryInteger("SELECT count(*) FROM records"), 2);
  EXPECT_EQ(database.QueryInteger("PRAGMA user_version"), 1);
}

TEST_F(SchemaTest, LeavesAnotherProgramsDatabaseAlone) {
  sqlite::Database(File()).Execute("CREATE TABLE records (title TEXT)");
  EXPECT_THAT([&] { RecordLog log(File()); }, ThrowsMessage<InputError>(HasSubstr("another program")));
  EXPECT_EQ(sqlite::Database(File()).QueryInteger("SELECT count(*) FROM sqlite_schema"), 1);
}

}  // namespace
}  // namespace strutd::server
