#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/monitor/records.h"

namespace strutd::cli {

/// Rows for standard output, as a table, CSV, a JSON object on each line, or GeoJSON.
class Listing {
 public:
  struct Field {
    std::string_view name;
    std::string text;  ///< Empty if there is no value.
    bool is_number = false;
    bool in_table = true;

    /// Left out of the table, to keep that narrow.
    [[nodiscard]] Field Detail() && { return {name, std::move(text), is_number, false}; }
  };
  using Row = std::vector<Field>;

  [[nodiscard]] static Field Number(std::string_view name, double value, int decimals);
  /// A date in UTC or, if it is none, seconds.
  [[nodiscard]] static Field Time(std::string_view name, std::int64_t time_ns);

  /// `headings` is any row: only its names count.
  Listing(std::string format, Row headings) : format_(std::move(format)), headings_(std::move(headings)) {}

  /// `shape` is for GeoJSON: a point, or the points of a line.
  void Add(Row row, std::vector<Position> shape = {}) {
    rows_.emplace_back(std::move(row), std::move(shape));
  }

  [[nodiscard]] std::string ToString() const;

 private:
  [[nodiscard]] std::string ToTable() const;
  [[nodiscard]] std::string ToCsv() const;
  [[nodiscard]] std::string ToJson() const;

  std::string format_;
  Row headings_;
  std::vector<std::pair<Row, std::vector<Position>>> rows_;
};

}  // namespace strutd::cli
