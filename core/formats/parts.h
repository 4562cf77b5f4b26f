#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/formats/recording.h"

// Loggers split their files and spreadsheets their sheets, so one recording may have many parts.
namespace strutd {

/// Later times, from 1973 on, are dates. Earlier ones count from a start that may differ from part to part.
inline constexpr std::int64_t kEarliestDateNs = 100'000'000'000'000'000;

/// A file, or one sheet of a workbook.
struct Part {
  std::string name;
  std::string sheet;  ///< Empty unless it is one.
  /// It was found in a folder or a workbook, where other things lie too, so it may be no recording.
  bool optional = false;
  std::function<LineReader()> open;  ///< Throws InputError.
};

using BytesOpener = std::function<std::shared_ptr<ByteSource>()>;
/// Lists the sheets of a ZIP file. It is passed in, so that core needs no library for ZIP and XML.
using WorkbookReader = std::vector<Part> (*)(const BytesOpener& open, const std::string& name);

struct PartOptions {
  WorkbookReader list_sheets = nullptr;
  std::string sheet;        ///< If not empty, the only sheet to list.
  bool rereadable = false;  ///< Whether even a lone pipe must open more than once. It is then copied first.
};

/// The parts behind files, folders with all that is below them, and "-". Throws InputError.
[[nodiscard]] std::vector<Part> ListParts(const std::vector<std::string>& paths, const PartOptions& options);

/// The parts as one recording, in the order of their times. `profile` must outlive the reader. Throws
/// InputError.
[[nodiscard]] std::unique_ptr<SampleReader> OpenParts(std::vector<Part> parts, const Profile& profile,
                                                      const CsvOptions& options);

}  // namespace strutd
