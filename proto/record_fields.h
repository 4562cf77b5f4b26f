#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "strutd/v1/records.pb.h"

// A record as named values: what strutctl prints, the outputs send, and the SQL views show.
namespace strutd::wire {

/// Numbers are kept as written, so that JSON and CSV agree to the digit.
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

[[nodiscard]] RecordField TextField(std::string name, std::string text);
[[nodiscard]] RecordField NumberField(std::string name, double value, int decimals);
[[nodiscard]] RecordField BooleanField(std::string name, bool value);
[[nodiscard]] RecordField SecondsField(std::string name, std::int64_t time_ns);

/// Empty if the time is not a date.
[[nodiscard]] std::string UtcText(std::int64_t time_ns);
/// Such as "warming_up|gap".
[[nodiscard]] std::string FlagNames(std::uint32_t flags);
/// Not a number if no wheel has one.
[[nodiscard]] double GreatestTkph(const v1::HaulCycle& cycle);

/// The names depend only on `type`. docs/records.md lists them.
[[nodiscard]] std::vector<RecordField> AllFields(v1::RecordType type, const v1::Record& record);

/// One object, on one line.
[[nodiscard]] std::string ToJson(const std::vector<RecordField>& fields);
[[nodiscard]] std::string ToJson(const v1::Record& record);

}  // namespace strutd::wire
