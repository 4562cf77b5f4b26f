#include <fmt/core.h>

#include <memory>

#include "client/cli/common/output.h"
#include "client/cli/records/record_files.h"
#include "client/cli/survey/listing.h"
#include "client/cli/survey/sources.h"
#include "client/internal/channel.h"
#include "core/input_error.h"
#include "core/survey/surveyor.h"
#include "proto/survey/road_messages.h"
#include "strutd/v1/survey_service.grpc.pb.h"

namespace strutd::cli {
namespace {

struct RoadsArguments {
  bool hot_spots = false;
  std::string format = "table";
  SurveySources sources;
};

/// Adds one recording to a map.
class RecordingSurvey final : public PipelineSink, survey::PassSink {
 public:
  RecordingSurvey(const Profile& profile, std::string vehicle_id, double caution_ltr, double position_delay_s,
                  survey::RoadMap& map)
      : vehicle_id_(std::move(vehicle_id)),
        stability_(survey::StabilityOf(profile, caution_ltr)),
        map_(map),
        surveyor_(profile, position_delay_s, *this) {}

  void OnEstimate(const Estimate& estimate) override { surveyor_.Add(estimate); }

  [[nodiscard]] std::vector<std::string> Finish(const std::string& path) {
    surveyor_.Flush();
    std::vector<std::string> notes;
    if (passes_ == 0)
      notes.push_back(path + " shows no road: it needs latitude and longitude, and a truck that moves");
    for (std::size_t reason = 0; reason < drops_.size(); ++reason) {
      if (drops_[reason] == 0) continue;
      notes.push_back(fmt::format("{}: positions dropped ({}): {}", path, survey::kBadPositionNames[reason],
                                  drops_[reason]));
    }
    return notes;
  }

 private:
  void OnPass(const survey::Pass& pass) override {
    ++passes_;
    map_.Add(pass, vehicle_id_, stability_);
  }
  void OnBadPosition(survey::BadPosition reason) override { ++drops_[static_cast<std::size_t>(reason)]; }

  std::string vehicle_id_;
  survey::Stability stability_;
  survey::RoadMap& map_;
  survey::Surveyor surveyor_;
  std::uint64_t passes_ = 0;
  std::array<std::uint64_t, survey::kBadPositionNames.size()> drops_{};
};

void SurveyRecording(const SurveySources& sources, const std::string& path, double position_delay_s,
                     survey::RoadMap& map) {
  const auto profile = ProfileOfRecording(path, sources.pipeline);
  if (profile->IsBench()) throw InputError("a strut on a bench surveys no road");
  Input samples(sources.InputOf(path), *profile);
  const PipelineOptions options = sources.pipeline.ToOptions(samples.SampleRateHz());
  Pipeline stages(profile, options);
  RecordingSurvey survey(*profile, sources.VehicleOfRecording(path), options.thresholds.caution_ltr,
                         position_delay_s, map);
  for (Sample sample; samples.Next(sample);) stages.Push(sample, survey);
  stages.Flush(survey);
  PrintNotes(samples.Notes());
  PrintNotes(survey.Finish(path));
}

void MergeStoredRoads(sql::Database& database, survey::RoadMap& map) {
  if (!HasSurveyTables(database)) return;
  survey::TileKey after = -1;
  do {
    survey::RoadMap page;
    after = wire::ReadTiles(database, after, page);
    for (const auto& [key, tile] : page.Tiles()) {
      for (const survey::Cell& cell : tile) map.Merge(cell);
    }
  } while (after >= 0);
}

survey::RoadLimits MergeDaemonRoads(const client::Connection& connection, survey::RoadMap& map) {
  v1::SurveyService::Stub stub(client::OpenChannel(connection));
  for (v1::ListRoadCellsRequest request;;) {
    v1::ListRoadCellsResponse response;
    client::Check(connection, stub.ListRoadCells(client::MakeContext(connection).get(), request, &response));
    for (const v1::RoadCell& message : response.cells()) {
      if (const survey::Cell cell = wire::Read(message); !cell.trucks.empty()) map.Merge(cell);
    }
    if (response.next_page_token().empty()) return wire::Read(response.limits());
    request.set_page_token(response.next_page_token());
  }
}

Listing::Row Measurements(const survey::CellSummary& cell) {
  return {Listing::Number("roughness_mm", cell.values.roughness_mm, 1),
          Listing::Number("worst_hit_mm", cell.hit.height_mm, 0),
          Listing::Number("peak_ltr", cell.values.peak_ltr, 2),
          Listing::Number("grade_percent", cell.values.grade_percent, 1),
          Listing::Number("crossfall_percent", cell.values.crossfall_percent, 1),
          Listing::Number("speed_kmh", 3.6 * cell.values.speed_mps, 1),
          Listing::Number("caution_speed_kmh", 3.6 * cell.caution_speed_mps, 1)};
}

Listing::Field Heading(const survey::CellSummary& cell) {
  return Listing::Number("heading_deg",
                         std::fmod(std::round(cell.heading_rad * survey::kDegreesPerRadian) + 360, 360), 0);
}

Listing::Row CellRow(const survey::CellSummary& cell) {
  Listing::Row row = {Listing::Number("latitude_deg", cell.middle.latitude_deg, 6),
                      Listing::Number("longitude_deg", cell.middle.longitude_deg, 6), Heading(cell)};
  std::ranges::move(Measurements(cell), std::back_inserter(row));
  row.insert(row.end(),
             {Listing::Number("passes", cell.passes, 0), Listing::Number("trucks", cell.trucks, 0).Detail(),
              Listing::Time("last_seen", cell.last_seen_ns)});
  return row;
}

Listing::Row SpotRow(const survey::HotSpot& spot) {
  Listing::Row row = {{"kind", std::string(spot.KindName())},
                      Listing::Number("latitude_deg", spot.position.latitude_deg, 6),
                      Listing::Number("longitude_deg", spot.position.longitude_deg, 6),
                      Listing::Number("severity", spot.severity, 2),
                      Listing::Number("passes", spot.cell.passes, 0),
                      Listing::Time("last_seen", spot.cell.last_seen_ns),
                      Listing::Number("trucks", spot.cell.trucks, 0).Detail(),
                      Listing::Number("length_m", spot.length_m, 0).Detail(),
                      Heading(spot.cell).Detail()};
  for (Listing::Field& field : Measurements(spot.cell)) row.push_back(std::move(field).Detail());
  row.push_back({"description", spot.description});
  return row;
}

int RunRoads(const RoadsArguments& arguments) {
  const SurveySources& sources = arguments.sources;
  survey::RoadSettings settings = survey::ReadRoadSettings(sources.ConfigTable("roads"));
  survey::RoadMap map;
  int status = 0;
  if (sources.AreFiles()) {
    for (const std::string& path : sources.paths) {
      if (IsSqliteFile(path)) {
        QueryStoreFile(path, [&](sql::Database& database) { MergeStoredRoads(database, map); });
      } else {
        SurveyRecording(sources, path, settings.position_delay_s, map);
      }
    }
  } else {
    status = AskEach(sources.connection.All(), [&](const client::Connection& connection) {
      settings.limits = MergeDaemonRoads(connection, map);
    });
  }
  map.Restrict([&](std::string_view id) { return sources.Wants(id); });

  const std::vector<survey::CellSummary> cells = map.Summaries();
  Listing listing(arguments.format, arguments.hot_spots ? SpotRow({}) : CellRow({}));
  if (arguments.hot_spots) {
    for (const survey::HotSpot& spot : survey::FindHotSpots(cells, settings.limits))
      listing.Add(SpotRow(spot), {spot.position});
  } else {
    for (const survey::CellSummary& cell : cells) {
      const survey::Offset half = survey::Offset::Towards(cell.heading_rad, survey::kCellLengthM / 2);
      listing.Add(CellRow(cell), {survey::Moved(cell.middle, half * -1), survey::Moved(cell.middle, half)});
    }
  }
  WriteStandardOutput(listing.ToString());
  return status;
}

void DefineRoads(Command& command) {
  const auto arguments = std::make_shared<RoadsArguments>();
  command.AddFlag("--hot-spots", arguments->hot_spots,
                  "The work list, worst first, in place of every 10 m of road");
  command.Add("--format", arguments->format, "JSON is one object a line")
      .OneOf({"table", "csv", "json", "geojson"})
      .Placeholder("NAME");
  arguments->sources.AddTo(command);
  command.Examples(
      "  strutctl roads --hot-spots --format csv\n"
      "  strutctl roads --server pit1:50051 --server pit2:50051 --format geojson > roads.geojson\n"
      "  strutctl roads --hot-spots state/records.sqlite\n"
      "  strutctl roads --hot-spots --profile haul4 truck-1.csv truck-2.csv");
  command.OnRun([arguments] { return RunRoads(*arguments); });
}

const Registration kRoadsCommand("roads",
                                 "Print the road map or its hot spots from daemons, stores or recordings",
                                 DefineRoads);

}  // namespace
}  // namespace strutd::cli
