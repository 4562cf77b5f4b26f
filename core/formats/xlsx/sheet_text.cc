#include "core/formats/xlsx/sheet_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <optional>
#include <utility>

#include "core/can/scanner.h"
#include "core/formats/number_text.h"
#include "core/text/scratch_file.h"

namespace strutd::xlsx {
namespace {

/// Longer text is a remark, and is cut.
constexpr std::size_t kMaxCellBytes = 256;
constexpr std::size_t kMaxColumns = 16384;
constexpr std::size_t kMaxRows = std::size_t{1} << 20;
/// What one piece of XML may add to the text.
constexpr std::size_t kMaxPendingBytes = std::size_t{16} << 20;

/// Gathers the text of a cell or string, which may come in runs, and may have a reading aid that is left out.
struct CellText {
  void OnStart(std::string_view name) {
    in_aid = in_aid || name == "rPh";
    open = !in_aid && (name == "t" || name == "v");
  }
  void OnEnd(std::string_view name) {
    in_aid = in_aid && name != "rPh";
    open = false;
  }
  void Add(std::string_view piece) {
    if (open) text += piece.substr(0, kMaxCellBytes - text.size());
  }

  std::string text;
  bool open = false;
  bool in_aid = false;
};

/// Parsed only as far as cells ask, and kept in scratch files, since times written as text make a string a
/// row.
class SharedStrings final : public XmlReader {
 public:
  using XmlReader::XmlReader;

  /// False if there is no such string.
  bool Get(std::uint64_t index, std::string& text) {
    while (index >= count_) {
      if (!ParseMore()) return false;
    }
    std::array<std::uint64_t, 2> place{};
    places_.ReadAt(index * sizeof place, {reinterpret_cast<char*>(place.data()), sizeof place});
    text.resize(place[1]);
    texts_.ReadAt(place[0], text);
    return true;
  }

 private:
  void OnStart(std::string_view name, Attributes /*attributes*/) override { cell_.OnStart(name); }
  void OnText(std::string_view text) override { cell_.Add(text); }
  void OnEnd(std::string_view name) override {
    cell_.OnEnd(name);
    if (name != "si") return;
    const std::array<std::uint64_t, 2> place = {texts_.Append(cell_.text), cell_.text.size()};
    places_.Append({reinterpret_cast<const char*>(place.data()), sizeof place});
    cell_.text.clear();
    ++count_;
  }

  CellText cell_;
  ScratchFile texts_;
  ScratchFile places_;
  std::uint64_t count_ = 0;
};

/// A count of days as a date and time, or as a clock if it is under a year.
std::string DateText(double days, bool from_1904) {
  constexpr std::int64_t kDayUs = 86'400'000'000;
  std::int64_t us = std::llrint(days * kDayUs);
  // Fifteen digits of a date resolve 9 us, so a time that near to a whole millisecond is one.
  if (const std::int64_t whole_us = (us + 500) / 1000 * 1000; std::abs(us - whole_us) <= 5) us = whole_us;
  std::string date;
  if (days > 366) {
    const std::chrono::year_month_day day(
        std::chrono::sys_days(std::chrono::days(us / kDayUs - (from_1904 ? 24107 : 25569))));
    date = fmt::format("{}-{:02}-{:02}", int{day.year()}, unsigned{day.month()}, unsigned{day.day()});
    us %= kDayUs;
    if (us == 0) return date;
    date += ' ';
  }
  const std::int64_t seconds = us / 1'000'000;
  return fmt::format("{}{:02}:{:02}:{:02}.{:06}", date, seconds / 3600, seconds / 60 % 60, seconds % 60,
                     us % 1'000'000);
}

class SheetRows final : public XmlReader {
 public:
  SheetRows(Archive& archive, const std::string& entry, SheetContext context)
      : XmlReader(archive, entry), workbook_(archive), context_(std::move(context)) {
    if (!context_.strings_entry.empty()) strings_.emplace(archive, context_.strings_entry);
  }

  std::string text;

 private:
  void OnStart(std::string_view name, Attributes attributes) override {
    cell_.OnStart(name);
    if (name == "row") {
      const auto number = can::ToInteger<std::size_t>(attributes["r"]).value_or(0);
      for (++row_; row_ < std::min(number, kMaxRows); ++row_) text += '\n';
      next_column_ = tabs_ = 0;
    } else if (name == "c") {
      std::size_t number = 0;
      for (const char letter : attributes["r"].substr(0, 4)) {
        if (letter >= 'A' && letter <= 'Z') number = 26 * number + (letter - 'A' + 1);
      }
      next_column_ = std::max(next_column_ + 1, number);
      if (next_column_ > kMaxColumns)
        workbook_.Fail(fmt::format("row {} has over {} cells", row_, kMaxColumns));
      type_ = attributes["t"];
      const auto style = can::ToInteger<std::size_t>(attributes["s"]).value_or(0);
      is_date_ = style < context_.date_styles.size() && context_.date_styles[style];
      cell_.text.clear();
    }
  }

  void OnText(std::string_view piece) override { cell_.Add(piece); }

  void OnEnd(std::string_view name) override {
    cell_.OnEnd(name);
    if (name == "row") text += '\n';
    if (name == "c" && !cell_.text.empty()) AppendCell(cell_.text);
    if (text.size() > kMaxPendingBytes) workbook_.Fail("its cells lie too far apart for a table");
  }

  void AppendCell(std::string& value) {
    if (type_ == "s") {
      const auto index = can::ToInteger<std::uint64_t>(value);
      if (!index || !strings_ || !strings_->Get(*index, value)) {
        workbook_.Fail(fmt::format("row {} refers to a text that is not there", row_));
      }
    } else if (is_date_ && (type_.empty() || type_ == "n")) {
      constexpr double kLatestDay = 100'000;
      const double days = ParseNumber(value, '.', nullptr).value_or(-1);
      if (days >= 0 && days < kLatestDay) value = DateText(days, context_.days_from_1904);
    }
    for (; tabs_ + 1 < next_column_; ++tabs_) text += '\t';
    const bool quoted = value.find('"') != std::string::npos;
    if (quoted) text += '"';
    for (const char c : value) text.append(c == '"' ? 2 : 1, c == '\t' || c == '\n' || c == '\r' ? ' ' : c);
    if (quoted) text += '"';
  }

  Archive& workbook_;
  SheetContext context_;
  std::optional<SharedStrings> strings_;
  CellText cell_;
  std::string type_;
  bool is_date_ = false;
  std::size_t row_ = 0;
  std::size_t next_column_ = 0;  ///< From 0, so also the present cell's from 1.
  std::size_t tabs_ = 0;
};

class SheetBytes final : public ByteSource {
 public:
  SheetBytes(std::unique_ptr<Archive> archive, const std::string& entry, SheetContext context)
      : archive_(std::move(archive)), rows_(*archive_, entry, std::move(context)) {}

  std::size_t Read(std::span<char> buffer) override {
    while (rows_.text.empty() && rows_.ParseMore()) {
    }
    const std::size_t count = rows_.text.copy(buffer.data(), buffer.size());
    rows_.text.erase(0, count);
    return count;
  }

  [[nodiscard]] std::optional<double> FractionRead() const override { return rows_.FractionRead(); }

 private:
  std::unique_ptr<Archive> archive_;
  SheetRows rows_;
};

}  // namespace

std::shared_ptr<ByteSource> OpenSheetText(std::unique_ptr<Archive> archive, const std::string& entry,
                                          SheetContext context) {
  return std::make_shared<SheetBytes>(std::move(archive), entry, std::move(context));
}

}  // namespace strutd::xlsx
