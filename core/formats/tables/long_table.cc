#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "core/formats/tables/tables.h"
#include "core/formats/tables/truck_filter.h"
#include "core/formats/time_column.h"
#include "core/formats/tracks.h"
#include "core/text/text.h"

namespace strutd {
namespace {

constexpr std::size_t kMaxTags = 16384;
constexpr std::size_t kMaxTagBytes = 256;

constexpr std::string_view kValueKeys =
    " value val reading numericvalue floatvalue tagvalue wert messwert valor valeur ";
constexpr std::string_view kTagKeys =
    " tag tagname tagpath tagid field signal signalname channel channelname point pointname variable "
    "parameter "
    "metric attribute item topic position corner ";
/// These name the signal only if no other column does. Influx's measurement is mostly a table's name.
constexpr std::string_view kFallbackTagKeys = " name measurement description id ";
constexpr std::string_view kUnitKeys = " unit units uom engunit engunits engineeringunits einheit ";
constexpr std::string_view kQualityKeys = " quality status ";

struct LongLayout {
  std::vector<std::size_t> tags;  ///< Joined, they name a row's signal.
  std::optional<std::size_t> fallback_tag;
  std::size_t value = 0;
  std::optional<std::size_t> unit;
  std::optional<std::size_t> quality;
  std::optional<std::size_t> truck;
};

/// What the first rows of a column hold.
struct LabelCensus {
  std::size_t numbers = 0;
  std::set<std::string, std::less<>> texts;
};

std::vector<LabelCensus> TakeLabelCensus(CsvTable& table) {
  std::vector<LabelCensus> all(table.Headings().size());
  table.Preview(CsvTable::kPreviewRows / 16, [&](const CsvRow& row) {
    for (std::size_t column = 0; column < row.Width(); ++column) {
      if (table.Number(row, column)) {
        ++all[column].numbers;
      } else if (!MeansNoValue(row[column]) && !ParseClock(row[column], DateOrder::kDayFirst) &&
                 !ParseClock(row[column], DateOrder::kMonthFirst)) {
        all[column].texts.emplace(row[column]);
      }
    }
  });
  return all;
}

std::optional<LongLayout> FindLongLayout(CsvTable& table, const CsvInputs& inputs,
                                         const CsvOptions& options) {
  const std::vector<Heading>& headings = table.Headings();
  if (std::ranges::any_of(headings, [&](const Heading& heading) { return inputs.NamesWheel(heading); }))
    return std::nullopt;
  const std::vector<LabelCensus> census = TakeLabelCensus(table);
  LongLayout layout;
  layout.truck = FindTruckColumn(table, options);
  std::vector<std::size_t> named_values;
  std::vector<std::size_t> numeric;
  for (std::size_t column = 0; column < headings.size(); ++column) {
    const Heading& heading = headings[column];
    const auto& texts = census[column].texts;
    const auto names_wheel = [&](const std::string& text) { return inputs.NamesWheel(ParseHeading(text)); };
    if (column == inputs.time.column || column == layout.truck) continue;
    if (heading.KeyIn(kValueKeys)) {
      named_values.push_back(column);
    } else if (heading.KeyIn(kUnitKeys)) {  // NOLINT(bugprone-branch-clone): headings outrank cells.
      layout.unit = column;
    } else if (heading.KeyIn(kQualityKeys)) {
      layout.quality = column;
    } else if (heading.KeyIn(kTagKeys) || std::ranges::any_of(texts, names_wheel)) {
      layout.tags.push_back(column);
    } else if (census[column].numbers > texts.size() && !heading.KeyIn(kFallbackTagKeys)) {
      numeric.push_back(column);
    } else if (heading.KeyIn(kFallbackTagKeys) ||
               (heading.key.empty() && !heading.text.empty() && !texts.empty())) {
      // The key of "sensor" or "wheel" is empty.
      if (!layout.fallback_tag) layout.fallback_tag = column;
    } else if (!texts.empty() && std::ranges::all_of(texts, FindUnit)) {
      layout.unit = column;
    }
  }
  const std::vector<std::size_t>& values = named_values.empty() ? numeric : named_values;
  if (values.size() != 1 || (layout.tags.empty() && (!layout.fallback_tag || named_values.empty())))
    return std::nullopt;
  layout.value = values.front();
  return layout;
}

class LongTable final : public Channels {
 public:
  LongTable(std::unique_ptr<CsvTable> table, LongLayout layout, const CsvInput& time,
            const CsvOptions& options)
      : table_(std::move(table)),
        layout_(std::move(layout)),
        tags_(table_->Name(), "tag"),
        spool_(table_->Lines()) {
    if (!time.column) {
      table_->Fail(options.rate_hz
                       ? "each row of this table is one reading of one tag, so it needs its times; leave out "
                         "--input-rate"
                       : "found tags and values, but no times; name their column, as in --column time=1");
    }
    // Tags that hold text stand between those that hold numbers.
    if (!table_->Problem(layout_.value).starts_with("holds text")) table_->CheckNumeric(layout_.value);
    const TimeColumn times(*table_, *time.column, TimeUnitOfOption(options.time_unit, time.unit),
                           options.date_order, /*shared=*/true);
    notes_ = times.Notes();
    TruckFilter rows(*table_, layout_.truck, options.truck);
    while (const CsvRow* row = rows.Next()) Take(*row, times);
    if (tags_.Headings().empty()) table_->Fail("no row names a tag");
  }

  [[nodiscard]] const Columns& All() const override { return tags_; }
  [[nodiscard]] bool ChoosesTruck() const override { return layout_.truck.has_value(); }

  void Select(const Selection& selection) override {
    merger_ = TrackMerger(selection.columns.size());
    for (std::size_t slot = 0; slot < selection.columns.size(); ++slot)
      merger_.Add(spool_.Open(selection.columns[slot]), {slot});
  }

  bool Next(TimedRow& row) override { return merger_.Next(row); }

  void AddNotes(std::vector<std::string>& notes) const override {
    notes.insert(notes.end(), notes_.begin(), notes_.end());
    for (std::string& note : table_->Notes()) notes.push_back(std::move(note));
  }

 private:
  struct Tag {
    std::size_t index;
    TimeColumn times;  ///< Its own, since a clock without dates passes midnight once for each tag.
    std::string unit_text;
  };

  void NameTag(const CsvRow& row) {
    name_.clear();
    for (const std::size_t column : layout_.tags) {
      if (row[column].empty() || row[column] == "value") continue;
      name_.append(name_.empty() ? "" : ".").append(row[column].substr(0, kMaxTagBytes));
    }
    if (name_.empty() && layout_.fallback_tag) name_ = row[*layout_.fallback_tag].substr(0, kMaxTagBytes);
  }

  void Take(const CsvRow& row, const TimeColumn& times) {
    NameTag(row);
    if (name_.empty()) return table_->Count("rows skipped for having no tag", "");
    const std::string_view cell = row[layout_.value];
    const std::string_view unit_text = layout_.unit ? row[*layout_.unit] : "";
    auto known = by_name_.find(name_);
    if (known == by_name_.end()) {
      if (by_name_.size() == kMaxTags)
        table_->Fail(fmt::format("it has over {} tags; export only those that are needed", kMaxTags));
      Heading heading = HeadingOf(name_, unit_text);
      if (heading.unit == nullptr) heading.unit = StyleOfNumber(cell).value_or(NumberStyle{}).unit;
      if (heading.unit == nullptr) heading.unit = ParseHeading(table_->Headings()[layout_.value].text).unit;
      tags_.Add(std::move(heading));
      known = by_name_.emplace(name_, Tag{by_name_.size(), times, std::string(unit_text)}).first;
    }
    Tag& tag = known->second;
    const auto time_ns = tag.times.Read(row);
    if (!time_ns) return table_->Count("rows skipped for having no time", row[times.Index()]);
    // A reading that is missing may have left out the unit too.
    if (tag.unit_text.empty() && tags_.Headings()[tag.index].unit == nullptr) {
      tag.unit_text = unit_text;
      if (!unit_text.empty()) tags_.SetUnit(tag.index, FindUnit(unit_text));
    }
    const Unit* unit = tags_.Headings()[tag.index].unit;
    double value = ParseNumber(cell, table_->DecimalMark(layout_.value), unit).value_or(NAN);
    if (std::isnan(value) && !MeansNoValue(cell))
      table_->Count("values read as missing because they are no number", cell);
    if (layout_.quality && AsciiLower(row[*layout_.quality].substr(0, 3)) == "bad") {
      table_->Count("values read as missing because their quality is bad", name_);
      value = NAN;
    }
    if (!unit_text.empty() && unit_text != tag.unit_text && FindUnit(unit_text) != unit) {
      const Unit* other = FindUnit(unit_text);
      if (unit == nullptr || other == nullptr || other->dimension != unit->dimension ||
          other->datum != unit->datum) {
        table_->Lines().Fail(fmt::format("the unit of tag {} changes to {} here; split the file at this line",
                                         QuotedExcerpt(name_), QuotedExcerpt(unit_text)));
      }
      value = unit->FromBase(other->ToBase(value));
    }
    spool_.Add(tag.index, *time_ns, value);
  }

  std::unique_ptr<CsvTable> table_;
  LongLayout layout_;
  Columns tags_;
  std::map<std::string, Tag> by_name_;
  std::string name_;
  TrackSpool spool_;
  TrackMerger merger_;
  std::vector<std::string> notes_;
};

}  // namespace

bool NamesPartOfLongTable(const Heading& heading) {
  return heading.KeyIn(kValueKeys) || heading.KeyIn(kTagKeys);
}

std::unique_ptr<Channels> OpenLongTable(std::unique_ptr<CsvTable>& table, const CsvInputs& inputs,
                                        const CsvOptions& options) {
  auto layout = FindLongLayout(*table, inputs, options);
  return layout ? std::make_unique<LongTable>(std::move(table), std::move(*layout), inputs.time, options)
                : nullptr;
}

}  // namespace strutd
