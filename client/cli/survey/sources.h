#pragma once

#include <string>
#include <vector>

#include "client/cli/common/connection_options.h"
#include "client/cli/common/input.h"
#include "client/cli/common/pipeline_arguments.h"
#include "core/sql/database.h"
#include "core/text/toml_table.h"

namespace strutd::cli {

/// Where a command finds its data: in daemons, or in stores and recordings.
struct SurveySources {
  std::vector<std::string> paths;
  std::string vehicle_id;
  ConnectionOptions connection;
  PipelineArguments pipeline;
  InputArguments input;

  void AddTo(Command& command);

  /// Throws InputError if options for files and for daemons are mixed.
  [[nodiscard]] bool AreFiles() const;
  /// Of --config; empty without one.
  [[nodiscard]] TomlTable ConfigTable(std::string_view name) const;
  [[nodiscard]] InputArguments InputOf(const std::string& path) const;
  [[nodiscard]] std::string VehicleOfRecording(const std::string& path) const;
  [[nodiscard]] bool Wants(std::string_view id) const { return vehicle_id.empty() || id == vehicle_id; }
};

/// The first release's stores have neither roads nor incidents.
[[nodiscard]] bool HasSurveyTables(sql::Database& database);

}  // namespace strutd::cli
