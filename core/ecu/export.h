#pragma once

#include <string>
#include <vector>

#include "core/estimate/estimator.h"
#include "core/estimate/paper/lookup_table.h"

// The lookup method's tables, for use outside strutd. docs/ecu.md describes the files.
namespace strutd::ecu {

struct ExportedFile {
  std::string name;
  std::string content;
};

/// A complete C99 estimator for this truck, sample rate and look-ahead.
[[nodiscard]] std::vector<ExportedFile> ExportC(const EstimatorSetup& setup, const paper::TableGrid& grid);

/// Each strut type's tables, a row for each node.
[[nodiscard]] std::vector<ExportedFile> ExportCsv(const EstimatorSetup& setup, const paper::TableGrid& grid);

}  // namespace strutd::ecu
