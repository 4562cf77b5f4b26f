#include "client/cli/records/record_files.h"

#include <fmt/core.h>
#include <sqlite3.h>

#include <filesystem>
#include <fstream>
#include <memory>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/store_file.h"
#include "core/text/line_reader.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

/// A store without a journal beside it is at rest. Opened as immutable, it needs no right to write its
/// folder.
std::string StoreUri(const std::string& path) {
  const std::string file = std::filesystem::canonical(path);
  std::string uri = "file:";
  for (const unsigned char byte : file) uri += fmt::format("%{:02x}", byte);
  return uri + (std::filesystem::exists(file + "-wal") ? "" : "?immutable=1");
}

class RecordFinder final : public PipelineSink {
 public:
  RecordFinder(const Profile& profile, const std::string& vehicle_id, const RecordVisitor& visit)
      : profile_(profile), vehicle_id_(vehicle_id), visit_(visit) {}

  void OnEstimate(const Estimate& /*estimate*/) override {}
  void OnEvent(const Event& event) override { Visit(event); }
  void OnCycle(const HaulCycle& cycle) override { Visit(cycle); }

 private:
  template <typename Content>
  void Visit(const Content& content) {
    v1::Record record;
    record.set_vehicle_id(vehicle_id_);
    wire::ToRecord(content, profile_, record);
    visit_(record);
  }

  const Profile& profile_;
  const std::string& vehicle_id_;
  const RecordVisitor& visit_;
};

}  // namespace

bool IsSqliteFile(const std::string& path) {
  // Reading from a pipe would take its first bytes away.
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  constexpr std::string_view kMagic("SQLite format 3\0", 16);
  std::string start(kMagic.size(), ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), kMagic.size());
  return start == kMagic;
}

void ReadStoreFile(const std::string& path, const RecordVisitor& visit) {
  sqlite3* database = nullptr;
  const int opened =
      sqlite3_open_v2(StoreUri(path).c_str(), &database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
  const std::unique_ptr<sqlite3, int (*)(sqlite3*)> closer(database, sqlite3_close);
  const auto require = [&](bool succeeded) {
    if (!succeeded) throw InputError(fmt::format("{}: {}", path, sqlite3_errmsg(database)));
  };
  const auto for_each_row = [&](std::string_view sql, const std::function<void(sqlite3_stmt*)>& on_row) {
    sqlite3_stmt* row = nullptr;
    require(sqlite3_prepare_v2(database, sql.data(), static_cast<int>(sql.size()), &row, nullptr) ==
            SQLITE_OK);
    const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> finaliser(row, sqlite3_finalize);
    int step = 0;
    while ((step = sqlite3_step(row)) == SQLITE_ROW) on_row(row);
    require(step == SQLITE_DONE);
  };
  require(opened == SQLITE_OK);
  sqlite3_busy_timeout(database, 5000);

  for_each_row("PRAGMA application_id", [&](sqlite3_stmt* row) {
    if (sqlite3_column_int(row, 0) != kRecordFileApplicationId) {
      throw InputError(fmt::format("{}: is an SQLite database, but not a store of strutd", path));
    }
  });
  v1::Record record;
  for_each_row(kRecordFileQuery, [&](sqlite3_stmt* row) {
    const void* bytes = sqlite3_column_blob(row, 0);
    if (!record.ParseFromArray(bytes, sqlite3_column_bytes(row, 0))) {
      throw InputError(fmt::format("{}: a record is damaged", path));
    }
    visit(record);
  });
}

void FindRecords(const InputArguments& input, const PipelineArguments& pipeline,
                 const std::string& vehicle_id, const RecordVisitor& visit) {
  if (pipeline.profile.empty()) {
    // A file that cannot be opened is reported as such.
    if (input.path != "-") std::ignore = LineReader::Open(input.path);
    throw InputError(
        fmt::format("{} is not a daemon's store; to read it as a recording, give --profile", input.path));
  }
  const auto profile = LoadProfile(pipeline.profile);
  Input samples(input, *profile);
  Pipeline stages(profile, pipeline.ToOptions(samples.SampleRateHz()));
  RecordFinder finder(*profile, vehicle_id, visit);
  for (Sample sample; samples.Next(sample);) stages.Push(sample, finder);
  stages.Flush(finder);
  PrintNotes(samples.Notes());
  PrintNotes(TimelineNotes(stages.Counters()));
}

}  // namespace strutd::cli
