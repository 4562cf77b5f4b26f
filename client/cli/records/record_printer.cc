#include "client/cli/records/record_printer.h"

#include <algorithm>

#include "client/cli/common/output.h"
#include "client/cli/records/record_table.h"
#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::cli {
namespace {

using wire::AllFields;
using wire::RecordField;

std::string CsvValue(const RecordField& field) {
  if (field.kind == RecordField::Kind::kLiteral) return field.value;
  std::string text = field.value;
  for (const auto& [wheel, value] : field.by_wheel)
    text.append(text.empty() ? "" : "|").append(wheel).append(":").append(value);
  return CsvTextCell(text);
}

}  // namespace

void RecordPrinter::Add(const v1::Record& record) {
  pending_.push_back(record);
  if (pending_.size() >= kMaxHeldRecords) Flush();
}

void RecordPrinter::Flush() {
  WriteStandardOutput(format_ == "csv"    ? PendingAsCsv()
                      : format_ == "json" ? PendingAsJson()
                                          : PendingAsTable());
  has_headings_ = true;
  pending_.clear();
}

std::string RecordPrinter::PendingAsTable() {
  const std::vector<RecordField> headings = TableFields(type_, {});
  widths_.resize(headings.size());
  // Padding the headings keeps each column at least as wide as in the rows printed before.
  std::vector<TextTable::Column> columns;
  for (const RecordField& heading : headings) {
    const bool is_text = heading.kind == RecordField::Kind::kText;
    const std::size_t width = std::max(widths_[columns.size()], heading.name.size());
    const std::string padding(width - heading.name.size(), ' ');
    columns.push_back({is_text ? heading.name + padding : padding + heading.name,
                       is_text ? TextTable::Align::kLeft : TextTable::Align::kRight});
  }
  TextTable table(columns);
  for (const v1::Record& record : pending_) {
    std::vector<std::string> cells;
    for (RecordField& field : TableFields(type_, record)) {
      widths_[cells.size()] = std::max(widths_[cells.size()], CharacterCount(Printable(field.value)));
      cells.push_back(std::move(field.value));
    }
    table.AddRow(std::move(cells));
  }
  const std::string text = table.ToString();
  return has_headings_ ? text.substr(text.find('\n') + 1) : text;
}

std::string RecordPrinter::PendingAsCsv() const {
  std::string text;
  if (!has_headings_) {
    for (const RecordField& field : AllFields(type_, {})) text += field.name + ',';
    text.back() = '\n';
  }
  for (const v1::Record& record : pending_) {
    for (const RecordField& field : AllFields(type_, record)) text += CsvValue(field) + ',';
    text.back() = '\n';
  }
  return text;
}

std::string RecordPrinter::PendingAsJson() const {
  std::string text;
  for (const v1::Record& record : pending_) text += wire::ToJson(record) + '\n';
  return text;
}

}  // namespace strutd::cli
