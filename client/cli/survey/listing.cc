#include "client/cli/survey/listing.h"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/survey/calendar.h"
#include "core/text/text_output.h"
#include "proto/record_conversion.h"

namespace strutd::cli {
namespace {

std::string JsonObject(const Listing::Row& row) {
  using Json = nlohmann::json;
  std::vector<std::string> members;
  for (const Listing::Field& field : row) {
    const std::string value = field.text.empty() ? "null"
                              : field.is_number
                                  ? field.text
                                  : Json(field.text).dump(-1, ' ', false, Json::error_handler_t::replace);
    members.push_back(fmt::format(R"("{}":{})", field.name, value));
  }
  return fmt::format("{{{}}}", fmt::join(members, ","));
}

std::string Geometry(const std::vector<Position>& shape) {
  std::vector<std::string> points;
  points.reserve(shape.size());
  for (const Position& point : shape)
    points.push_back(fmt::format("[{:.7f},{:.7f}]", point.longitude_deg, point.latitude_deg));
  if (points.empty()) return "null";
  if (points.size() == 1) return fmt::format(R"({{"type":"Point","coordinates":{}}})", points.front());
  return fmt::format(R"({{"type":"LineString","coordinates":[{}]}})", fmt::join(points, ","));
}

}  // namespace

Listing::Field Listing::Number(std::string_view name, double value, int decimals) {
  Field field{name, "", true};
  if (std::isfinite(value)) AppendFixed(value, decimals, field.text);
  return field;
}

Listing::Field Listing::Time(std::string_view name, std::int64_t time_ns) {
  static const survey::Calendar kUtc({});
  if (!wire::IsDate(time_ns)) return Number(name, time_ns / 1e9, 1);
  return {name, kUtc.Format(time_ns, "%Y-%m-%dT%H:%M:%SZ")};
}

std::string Listing::ToString() const {
  return format_ == "table" ? ToTable() : format_ == "csv" ? ToCsv() : ToJson();
}

std::string Listing::ToTable() const {
  std::vector<TextTable::Column> columns;
  for (const Field& field : headings_) {
    if (!field.in_table) continue;
    columns.push_back(
        {std::string(field.name), field.is_number ? TextTable::Align::kRight : TextTable::Align::kLeft});
  }
  TextTable table(columns);
  for (const auto& [row, shape] : rows_) {
    std::vector<std::string> cells;
    for (const Field& field : row) {
      if (field.in_table) cells.push_back(field.text);
    }
    table.AddRow(std::move(cells));
  }
  return table.ToString();
}

std::string Listing::ToCsv() const {
  std::string csv;
  for (const Field& field : headings_)
    csv += fmt::format("{}{}", field.name, &field == &headings_.back() ? '\n' : ',');
  for (const auto& [row, shape] : rows_) {
    for (const Field& field : row) {
      csv += field.is_number ? field.text : CsvTextCell(field.text);
      csv += &field == &row.back() ? '\n' : ',';
    }
  }
  return csv;
}

std::string Listing::ToJson() const {
  std::vector<std::string> lines;
  lines.reserve(rows_.size());
  for (const auto& [row, shape] : rows_) {
    lines.push_back(format_ == "json" ? JsonObject(row) + '\n'
                                      : fmt::format(R"({{"type":"Feature","geometry":{},"properties":{}}})",
                                                    Geometry(shape), JsonObject(row)));
  }
  if (format_ == "json") return fmt::to_string(fmt::join(lines, ""));
  return fmt::format("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n", fmt::join(lines, ",\n"));
}

}  // namespace strutd::cli
