#include "core/formats/frame_text/frame_table.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/can/scanner.h"
#include "core/formats/binary.h"
#include "core/formats/csv_row.h"
#include "core/formats/frame_text/frame_lines.h"
#include "core/formats/time_column.h"
#include "core/input_error.h"

namespace strutd {
namespace {

constexpr std::size_t kNoColumn = CsvRow::kMaxCells;

enum FrameField {
  kId,
  kData,
  kFirstByte,
  kLength,
  kLengthCode,
  kExtended,
  kRemote,
  kError,
  kFd,
  kBus,
  kFieldCount
};

/// By FrameField, as Heading::KeyIn() takes them.
constexpr std::array<std::string_view, kFieldCount> kFrameFieldKeys = {
    " id canid arbitrationid identifier frameid msgid messageid idhex ",
    " data databytes datahex payload bytes ",
    " d0 d1 b0 b1 byte0 byte1 data0 data1 databyte0 databyte1 ",
    " datalength len length datalen ",
    " dlc ",
    " ide extended ext isextendedid isextended xtd ",
    " remote rtr isremoteframe ",
    " error iserrorframe ",
    " edl fd fdf isfd ",
    " bus buschannel channel "};

struct FrameColumns {
  std::size_t header_line = 0;
  char delimiter = ',';
  std::size_t time = kNoColumn;
  Heading time_heading;
  std::array<std::size_t, kFieldCount> of{};
  bool from_python_can = false;
};

std::optional<FrameColumns> ColumnsInHeader(const CsvRow& row) {
  FrameColumns columns;
  columns.of.fill(kNoColumn);
  for (std::size_t column = row.Width(); column-- > 0;) {
    // As in "CAN_DataFrame.ID".
    const Heading heading =
        ParseHeading(row[column].substr(row[column].starts_with("CAN_") ? row[column].rfind('.') + 1 : 0));
    if (NamesTime(heading) && heading.key != "date") {
      columns.time = column;
      columns.time_heading = heading;
    }
    for (std::size_t field = 0; field < kFieldCount; ++field) {
      if (heading.KeyIn(kFrameFieldKeys[field])) columns.of[field] = column;
    }
    // A table of decoded signals may keep its frames too.
    if (heading.unit != nullptr && heading.unit->dimension == Dimension::kPressure) return std::nullopt;
  }
  const auto has = [&columns](FrameField field) { return columns.of[field] != kNoColumn; };
  if (columns.time == kNoColumn || !has(kId) || (!has(kData) && !has(kFirstByte))) return std::nullopt;
  const bool says_can = has(kLength) || has(kLengthCode) || has(kExtended) || has(kBus) ||
                        ParseHeading(row[columns.of[kId]]).key != "id";
  if (!says_can && row.Width() > 3) return std::nullopt;
  columns.from_python_can = row[columns.of[kId]] == "arbitration_id" && row[columns.of[kData]] == "data" &&
                            row[columns.of[kRemote]] == "remote";
  return columns;
}

std::optional<FrameColumns> FindFrameColumns(LineReader& lines) {
  constexpr std::size_t kLinesSearched = 32;
  constexpr std::size_t kMostColumns = 128;
  CsvRow row;
  for (std::size_t index = 0; index < kLinesSearched; ++index) {
    const auto line = lines.Peek(index);
    if (!line) break;
    for (const char delimiter : {'\t', ';', ',', '|'}) {
      row.Assign(*line, delimiter);
      auto columns = row.Width() <= kMostColumns ? ColumnsInHeader(row) : std::nullopt;
      if (!columns) continue;
      columns->header_line = index;
      columns->delimiter = delimiter;
      return columns;
    }
  }
  return std::nullopt;
}

bool IsSet(std::string_view cell) {
  return !cell.empty() && std::string_view{"1tTyYxX"}.find(cell.front()) != std::string_view::npos;
}

std::string_view WithoutHexMark(std::string_view cell) {
  if (cell.starts_with("0x") || cell.starts_with("0X")) cell.remove_prefix(2);
  return cell;
}

bool AppendByte(std::optional<std::uint8_t> byte, can::Frame& frame) {
  if (!byte || frame.size == can::kMaxFdBytes) return false;
  frame.data[frame.size++] = *byte;
  return true;
}

bool DecodeBase64(std::string_view text, can::Frame& frame) {
  static constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  unsigned bits = 0;
  unsigned bit_count = 0;
  for (const char digit : text.substr(0, text.find('='))) {
    const std::size_t value = kDigits.find(digit);
    if (value == std::string_view::npos) return false;
    bits = bits << 6U | value;
    if ((bit_count += 6) < 8) continue;
    bit_count -= 8;
    if (!AppendByte(static_cast<std::uint8_t>(bits >> bit_count), frame)) return false;
  }
  return text.size() % 4 == 0;
}

/// "0A1B" or "0A 1B" in hexadecimal, or a list of decimal numbers, "[10 27]".
bool DecodeBytes(std::string_view text, can::Frame& frame) {
  const bool list = text.starts_with('[');
  while (!text.empty()) {
    const std::size_t length = std::min(text.find_first_of(" ,:-[]"), text.size());
    const std::string_view written = text.substr(0, length);
    std::string_view word = WithoutHexMark(written);
    text.remove_prefix(std::min(length + 1, text.size()));
    if (list && !word.empty()) {
      if (!AppendByte(can::ToInteger<std::uint8_t>(word, word == written ? 10 : 16), frame)) return false;
      continue;
    }
    if (word.size() > 1 && word.size() % 2 != 0) return false;
    for (; !word.empty(); word.remove_prefix(std::min<std::size_t>(2, word.size()))) {
      if (!AppendByte(can::ToInteger<std::uint8_t>(word.substr(0, 2), 16), frame)) return false;
    }
  }
  return true;
}

class FrameTable final : public FrameLines {
 public:
  FrameTable(LineReader lines, FrameColumns columns, const CsvOptions& options)
      : FrameLines(std::move(lines)), columns_(std::move(columns)), date_order_(options.date_order) {
    for (std::string_view line; Lines().LineNumber() <= columns_.header_line && Lines().Next(line);)
      header_ = line;
    LearnFromFirstRows(options);
  }

  void AddNotes(std::vector<std::string>& notes) const override {
    if (!assumption_.empty()) notes.push_back(assumption_);
    FrameLines::AddNotes(notes);
  }

 private:
  [[nodiscard]] std::string_view Cell(FrameField field) const { return row_[columns_.of[field]]; }

  void LearnFromFirstRows(const CsvOptions& options) {
    constexpr std::size_t kRows = 256;
    bool whole_times = true;
    bool decimal_ids = true;
    bool ids_too_large_for_hex = false;
    bool decimal_bytes = false;
    double first_time = NAN;
    double last_time = NAN;
    std::size_t rows = 0;
    for (std::optional<std::string_view> line; rows < kRows && (line = Lines().Peek(rows)); ++rows) {
      row_.Assign(*line, columns_.delimiter);
      const auto time = TimeNumber();
      if (time) {
        whole_times = whole_times && std::ranges::all_of(row_[columns_.time], IsAsciiDigit);
        last_time = time->ToDouble();
        if (std::isnan(first_time)) first_time = last_time;
      } else if (!ParseClock(row_[columns_.time], date_order_)) {
        continue;
      }
      const std::string_view id = Cell(kId);
      decimal_ids = decimal_ids && can::ToInteger<std::uint32_t>(id) && (id.size() == 1 || id.front() != '0');
      const bool standard = !Cell(kExtended).empty() && !IsSet(Cell(kExtended));
      ids_too_large_for_hex =
          ids_too_large_for_hex || id.size() > 8 ||
          can::ToInteger<std::uint32_t>(id, 16) > (standard ? can::kMaxStandardId : can::kMaxExtendedId);
      for (std::size_t index = 0; columns_.of[kData] == kNoColumn && index < can::kMaxClassicBytes; ++index) {
        const std::string_view byte = row_[columns_.of[kFirstByte] + index];
        decimal_bytes = decimal_bytes || (byte.size() == 3 && can::ToInteger<std::uint8_t>(byte));
      }
    }
    id_base_ =
        decimal_ids && (ids_too_large_for_hex || decimal_bytes || Cell(kData).starts_with('[')) ? 10 : 16;
    byte_base_ = decimal_bytes ? 10 : 16;

    const Unit* unit = TimeUnitOfOption(options.time_unit, columns_.time_heading.unit);
    if (unit == nullptr && whole_times && !std::isnan(first_time)) {
      // SavvyCAN counts microseconds. No bus carries a frame every 20, so smaller steps are milliseconds.
      const bool small_steps = rows > 1 && last_time - first_time < 20 * static_cast<double>(rows - 1);
      unit = UnitOfEpochTime(first_time);
      if (columns_.time_heading.text == "Time Stamp" && (unit == nullptr || unit->scale == 1))
        unit = FindUnit("us");
      if (unit == nullptr) {
        unit = FindUnit(small_steps ? "ms" : "us");
        assumption_ =
            fmt::format("{}: the times name no unit and were read in {}; if that is wrong, pass --time-unit",
                        Lines().Name(), unit->symbol);
      }
    }
    if (unit != nullptr) tick_ns_ = std::llrint(unit->scale * 1e9);
  }

  [[nodiscard]] std::optional<ExactNumber> TimeNumber() const {
    const std::string_view cell = row_[columns_.time];
    return ParseExactNumber(cell, cell.find(',') == std::string_view::npos ? '.' : ',', nullptr);
  }

  std::optional<std::int64_t> ReadTime() {
    if (const auto number = TimeNumber()) {
      if (!TimeAfter(0, number->ToDouble() * static_cast<double>(tick_ns_))) return std::nullopt;
      return number->whole * tick_ns_ + std::llrint(number->fraction * static_cast<double>(tick_ns_));
    }
    const auto clock = ParseClock(row_[columns_.time], date_order_);
    if (!clock || !clock->time_ns || std::abs(clock->date_ns.value_or(0)) > kLatestLogTimeNs)
      return std::nullopt;
    return clock->date_ns ? *clock->date_ns + *clock->time_ns : midnights_.Unwrap(*clock);
  }

  can::LineKind Parse(std::string_view line, can::Frame& frame) override {
    if (line == header_) return can::LineKind::kOther;
    row_.Assign(line, columns_.delimiter);
    const std::string_view id_text = WithoutHexMark(Cell(kId));
    const auto id = can::ToInteger<std::uint32_t>(id_text, id_base_);
    const auto time_ns = ReadTime();
    if (!id || !time_ns) return can::LineKind::kUnreadable;
    frame.time_ns = *time_ns;
    frame.id = *id & can::kMaxExtendedId;
    frame.extended = IsSet(Cell(kExtended)) || *id > can::kMaxStandardId ||
                     (Cell(kExtended).empty() && id_text.size() == 8);
    frame.remote = IsSet(Cell(kRemote));
    frame.error = IsSet(Cell(kError));
    frame.bus = can::ToInteger<std::uint8_t>(Cell(kBus).substr(Cell(kBus).find_last_not_of("0123456789") + 1))
                    .value_or(0);
    return !frame.HasData() || ReadData(frame) ? can::LineKind::kFrame : can::LineKind::kUnreadable;
  }

  bool ReadData(can::Frame& frame) const {
    const auto length = can::ToInteger<std::uint8_t>(Cell(kLength));
    const auto code = can::ToInteger<std::uint8_t>(Cell(kLengthCode));
    if (columns_.of[kData] != kNoColumn) {
      if (!(columns_.from_python_can ? DecodeBase64 : DecodeBytes)(Cell(kData), frame)) return false;
    } else {
      const std::size_t count = length.value_or(code.value_or(can::kMaxClassicBytes));
      for (std::size_t index = 0; index < count && !row_[columns_.of[kFirstByte] + index].empty(); ++index) {
        const std::string_view byte = WithoutHexMark(row_[columns_.of[kFirstByte] + index]);
        if (!AppendByte(can::ToInteger<std::uint8_t>(byte, byte_base_), frame)) return false;
      }
    }
    // Fewer bytes than stated mean a cut line, or a spreadsheet that took the bytes for a number.
    const std::size_t least = length.value_or(std::min<std::size_t>(code.value_or(0), can::kMaxClassicBytes));
    if (frame.size < least) return false;
    if (length || (code && *code <= can::kMaxClassicBytes)) frame.size = least;
    frame.fd = IsSet(Cell(kFd)) || frame.size > can::kMaxClassicBytes;
    return true;
  }

  FrameColumns columns_;
  DateOrder date_order_;
  std::string header_;
  CsvRow row_;
  int id_base_ = 16;
  int byte_base_ = 16;
  std::int64_t tick_ns_ = 1'000'000'000;
  ClockUnwrapper midnights_;
  std::string assumption_;
};

}  // namespace

bool IsFrameTable(LineReader& lines) { return FindFrameColumns(lines).has_value(); }

std::unique_ptr<can::FrameLog> OpenFrameTable(LineReader lines, const CsvOptions& options) {
  auto columns = FindFrameColumns(lines);
  if (!columns) throw InputError(lines.Name() + ": found no header with a time, a CAN id and data");
  return std::make_unique<FrameTable>(std::move(lines), std::move(*columns), options);
}

}  // namespace strutd
