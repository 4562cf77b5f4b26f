#pragma once

#include <string>
#include <utility>
#include <vector>

#include "strutd/v1/records.pb.h"

// A record as the values that strutctl prints.
namespace strutd::cli {

struct RecordField {
  enum class Kind {
    kText,
    kLiteral,  ///< A number, true or false, as JSON writes it; empty if it is missing.
    kByWheel,
  };

  std::string name;
  Kind kind = Kind::kText;
  std::string value;
  std::vector<std::pair<std::string, std::string>> by_wheel;  ///< Wheels' names, and literals.
};

/// Everything, for CSV and JSON. The names depend only on `type`.
[[nodiscard]] std::vector<RecordField> AllFields(v1::RecordType type, const v1::Record& record);

/// What fits a terminal, in the units that a mine speaks.
[[nodiscard]] std::vector<RecordField> TableFields(v1::RecordType type, const v1::Record& record);

}  // namespace strutd::cli
