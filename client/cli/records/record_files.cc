#include "client/cli/records/record_files.h"

#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/sql/sqlite.h"
#include "core/store_file.h"
#include "core/text/line_reader.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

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

void QueryStoreFile(const std::string& path, const std::function<void(sql::Database&)>& work) {
  try {
    sql::OpenSqliteToRead(path)->Transact(sql::Mode::kRead, [&](sql::Database& database) {
      if (database.QueryInteger("PRAGMA application_id") != kRecordFileApplicationId)
        throw sql::Error("is an SQLite database, but not a store of strutd");
      work(database);
    });
  } catch (const sql::Error& error) {
    throw InputError(fmt::format("{}: {}", path, error.what()));
  }
}

void ReadStoreFile(const std::string& path, const RecordVisitor& visit) {
  QueryStoreFile(path, [&](sql::Database& database) {
    v1::Record record;
    for (sql::Rows rows = database.Query(kRecordFileQuery); rows.Next();) {
      if (!record.ParseFromString(std::string(rows.Bytes(0)))) throw sql::Error("a record is damaged");
      visit(record);
    }
  });
}

std::shared_ptr<const Profile> ProfileOfRecording(const std::string& path,
                                                  const PipelineArguments& pipeline) {
  if (pipeline.profile.empty()) {
    // A file that cannot be opened is reported as such.
    if (path != "-") std::ignore = LineReader::Open(path);
    throw InputError(
        fmt::format("{} is not a daemon's store; to read it as a recording, give --profile", path));
  }
  return LoadProfile(pipeline.profile);
}

void FindRecords(const InputArguments& input, const PipelineArguments& pipeline,
                 const std::string& vehicle_id, const RecordVisitor& visit) {
  const auto profile = ProfileOfRecording(input.path, pipeline);
  Input samples(input, *profile);
  Pipeline stages(profile, pipeline.ToOptions(samples.SampleRateHz()));
  RecordFinder finder(*profile, vehicle_id, visit);
  for (Sample sample; samples.Next(sample);) stages.Push(sample, finder);
  stages.Flush(finder);
  PrintNotes(samples.Notes());
  PrintNotes(TimelineNotes(stages.Counters()));
}

}  // namespace strutd::cli
