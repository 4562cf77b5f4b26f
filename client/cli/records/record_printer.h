#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "strutd/v1/records.pb.h"

namespace strutd::cli {

/// Prints events or cycles on standard output as they come, in constant memory. docs/records.md lists the
/// columns.
class RecordPrinter {
 public:
  static constexpr std::size_t kMaxHeldRecords = 1000;

  /// `format` is "table", "csv" or "json".
  RecordPrinter(v1::RecordType type, std::string format) : type_(type), format_(std::move(format)) {}

  /// May hold the record back until Flush().
  void Add(const v1::Record& record);
  /// The first call prints the headings, even if there are no records.
  void Flush();

 private:
  [[nodiscard]] std::string PendingAsTable();
  [[nodiscard]] std::string PendingAsCsv() const;
  [[nodiscard]] std::string PendingAsJson() const;

  v1::RecordType type_;
  std::string format_;
  std::vector<v1::Record> pending_;
  bool has_headings_ = false;
  std::vector<std::size_t> widths_;  ///< Of the table's columns so far.
};

}  // namespace strutd::cli
