#include "client/cli/survey/sources.h"

#include <filesystem>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::cli {

void SurveySources::AddTo(Command& command) {
  command.Add("INPUT", paths, "Stores or recordings, in place of daemons").Placeholder("FILE");
  command.Add("--vehicle", vehicle_id, "Only this vehicle; for recordings, their truck's name")
      .Placeholder("ID");
  connection.AddTo(command, ConnectionOptions::Servers::kSeveral);
  pipeline.AddTo(command, /*required=*/false);
  input.AddOptionsTo(command);
}

bool SurveySources::AreFiles() const {
  if (!IsUtf8(vehicle_id)) throw InputError("--vehicle is not UTF-8");
  if (!paths.empty() && connection.NamesServer()) throw InputError("--server does not go with a file");
  if (paths.empty() && !(pipeline.profile.empty() && pipeline.config.empty())) {
    throw InputError("--profile and --config are for files, and none is named");
  }
  return !paths.empty();
}

TomlTable SurveySources::ConfigTable(std::string_view name) const {
  const std::string& file = pipeline.config;
  return TomlTable::Parse(file.empty() ? "" : TomlTable::ReadText(file), file).Table(name);
}

InputArguments SurveySources::InputOf(const std::string& path) const {
  InputArguments named = input;
  named.path = path;
  return named;
}

std::string SurveySources::VehicleOfRecording(const std::string& path) const {
  return vehicle_id.empty() ? std::filesystem::path(path).stem().string() : vehicle_id;
}

bool HasSurveyTables(sql::Database& database) { return database.QueryInteger("PRAGMA user_version") >= 2; }

}  // namespace strutd::cli
