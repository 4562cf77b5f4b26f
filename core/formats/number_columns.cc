#include "core/formats/number_columns.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "core/formats/csv_table.h"
#include "core/formats/time_column.h"
#include "core/text/text.h"

namespace strutd {
namespace {

bool AnswersTo(const Heading& heading, const Heading& asked) {
  if (asked.key == "time") return NamesTime(heading);
  return heading.key == asked.key && (asked.unit == nullptr || heading.Admits(asked.unit->dimension));
}

}  // namespace

struct NumberColumns::Column {
  void Locate(CsvTable& table) {
    if (asked.key == "time") {
      index = FindTimeColumn(table);
      if (index) time.emplace(table, *index, nullptr, DateOrder::kUnknown);
      return;
    }
    for (std::size_t column = 0; column < table.Headings().size(); ++column) {
      const Heading& heading = table.Headings()[column];
      if (heading.text.empty() || !AnswersTo(heading, asked)) continue;
      if (index) {
        table.Fail(fmt::format("columns {} and {} could both hold {}; rename one", table.Describe(*index),
                               table.Describe(column), asked.text));
      }
      if (asked.unit != nullptr && heading.unit == nullptr) {
        table.Fail(
            fmt::format("column {} names no unit; add it, as in {}", table.Describe(column), asked.text));
      }
      table.CheckNumeric(column);
      index = column;
    }
  }

  double Read(const CsvTable& table, const CsvRow& row) {
    if (!index) return NAN;
    std::optional<double> value;
    if (time) {
      if (const auto time_ns = time->Read(row)) value = static_cast<double>(*time_ns) / 1e9;
    } else if ((value = table.Number(row, *index)) && asked.unit != nullptr) {
      value = table.Headings()[*index].unit->ToBase(*value);
    }
    if (value) return asked.unit != nullptr ? asked.unit->FromBase(*value) : *value;
    if (MeansNoValue(row[*index])) return NAN;
    table.Lines().Fail(
        fmt::format("column {} holds {}, not a number", table.Describe(*index), QuotedExcerpt(row[*index])));
  }

  Heading asked;
  std::optional<std::size_t> index;
  std::optional<TimeColumn> time;
};

NumberColumns::NumberColumns(LineReader lines, const std::vector<std::string>& names) {
  std::vector<Heading> asked;
  asked.reserve(names.size());
  for (const std::string& name : names) asked.push_back(ParseHeading(name));
  const auto wanted = [asked](const Heading& heading) {
    return std::ranges::any_of(asked, [&heading](const Heading& one) { return AnswersTo(heading, one); });
  };
  table_ = std::make_unique<CsvTable>(std::move(lines), wanted, 0);
  for (const Heading& heading : asked) {
    columns_.push_back({heading, std::nullopt, std::nullopt});
    columns_.back().Locate(*table_);
  }
  if (!names.empty() &&
      std::ranges::none_of(columns_, [](const Column& one) { return one.index.has_value(); })) {
    Require(0);
  }
}

NumberColumns::NumberColumns(NumberColumns&&) noexcept = default;
NumberColumns::~NumberColumns() = default;

bool NumberColumns::Has(std::size_t index) const { return columns_.at(index).index.has_value(); }

void NumberColumns::Require(std::size_t index) const {
  if (Has(index)) return;
  table_->Fail(
      fmt::format("there is no column {}; {}", columns_[index].asked.text, table_->DescribeColumns()));
}

bool NumberColumns::Next(std::vector<double>& values) {
  const CsvRow* row = table_->Next();
  if (row == nullptr) return false;
  values.clear();
  for (Column& column : columns_) values.push_back(column.Read(*table_, *row));
  return true;
}

}  // namespace strutd
