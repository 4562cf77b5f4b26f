#include <algorithm>
#include <chrono>

#include "core/can/log_lines.h"
#include "core/can/scanner.h"
#include "core/can/wire_layout.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

/// "2026-03-01 14:05:09.123456", taken as UTC.
std::optional<std::int64_t> ParseCandumpDate(Scanner text) {
  std::uint16_t year = 0;
  std::uint8_t month = 0;
  std::uint8_t day = 0;
  std::uint8_t hours = 0;
  std::uint8_t minutes = 0;
  if (!text.ReadInto(year) || !text.ReadAfter('-', month) || !text.ReadAfter('-', day) ||
      !text.ReadInto(hours) || !text.ReadAfter(':', minutes) || !text.Take(':')) {
    return {};
  }
  const std::int64_t second_ns = ParseLogSeconds(text.Rest()).value_or(-1);
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (year < 1970 || year > 2095 || !date.ok() || hours > 23 || minutes > 59) return {};
  if (second_ns < 0 || second_ns > 61'000'000'000) return {};
  const std::int64_t days = std::chrono::sys_days{date}.time_since_epoch().count();
  return ((days * 24 + hours) * 60 + minutes) * 60'000'000'000 + second_ns;
}

/// Three digits make a standard id, and eight an extended one or an error frame's.
bool ReadCandumpId(std::string_view text, Frame& frame) {
  const auto id = ToInteger<std::uint32_t>(text, 16);
  if (!id || text.size() > 8) return false;
  frame.id = *id & kMaxExtendedId;
  frame.error = (*id & layout::kIdError) != 0;
  frame.extended = !frame.error && (text.size() > 3 || *id > kMaxStandardId);
  return true;
}

/// What follows the first '#': "0A0B", "R", "R4" or, for CAN FD, "#" and a digit of flags before the data.
LineKind ReadCompactData(std::string_view text, Frame& frame) {
  if (text.starts_with('R') || text.starts_with('r')) {
    frame.remote = true;
    frame.size =
        std::min<std::uint8_t>(ToInteger<std::uint8_t>(text.substr(1, 1)).value_or(0), kMaxClassicBytes);
    return LineKind::kFrame;
  }
  if (text.starts_with('#')) {
    if (text.size() < 2) return LineKind::kUnreadable;
    frame.fd = true;
    text.remove_prefix(2);
  }
  text = text.substr(0, text.find('_'));  // A length code above 8 may follow.
  while (!text.empty()) {
    if (text.starts_with('.')) text.remove_prefix(1);
    const auto byte = text.size() < 2 ? std::nullopt : ToInteger<std::uint8_t>(text.substr(0, 2), 16);
    if (!byte || frame.size == (frame.fd ? kMaxFdBytes : kMaxClassicBytes)) return LineKind::kUnreadable;
    frame.data[frame.size++] = *byte;
    text.remove_prefix(2);
  }
  return LineKind::kFrame;
}

/// "[2]  0A 0B" or "[2]  remote request". CAN FD has a length of two digits.
LineKind ReadSpacedData(Scanner& line, Frame& frame) {
  const std::string_view length = line.Word();
  const bool bracketed = length.size() >= 3 && ((length.front() == '[' && length.back() == ']') ||
                                                (length.front() == '{' && length.back() == '}'));
  if (!bracketed) return LineKind::kUnreadable;
  const bool is_code = length.front() == '{';
  const auto size = ToInteger<std::uint8_t>(length.substr(1, length.size() - 2), is_code ? 16 : 10);
  frame.fd = length.size() > 3;
  if (!size || (!is_code && *size > (frame.fd ? kMaxFdBytes : kMaxClassicBytes)))
    return LineKind::kUnreadable;
  frame.size = is_code ? std::min<std::uint8_t>(*size, kMaxClassicBytes) : *size;
  frame.remote = line.Rest().starts_with("remote");
  for (std::size_t i = 0; i < frame.Bytes().size(); ++i) {
    const std::string_view digits = line.Word();
    const auto byte = ToInteger<std::uint8_t>(digits, digits.size() == 8 ? 2 : 16);
    if (!byte || (digits.size() != 2 && digits.size() != 8)) return LineKind::kUnreadable;
    frame.data[i] = *byte;
  }
  return LineKind::kFrame;
}

}  // namespace

std::optional<std::int64_t> ParseLogSeconds(std::string_view text) {
  constexpr std::uint64_t kLatestS = 4'000'000'000;
  const std::size_t mark = std::min(text.find_first_of(".,"), text.size());
  const auto seconds = ToInteger<std::uint64_t>(text.substr(0, mark));
  if (!seconds || *seconds > kLatestS) return {};
  auto time_ns = static_cast<std::int64_t>(*seconds) * 1'000'000'000;
  std::int64_t digit_ns = 100'000'000;
  for (const char digit : text.substr(std::min(mark + 1, text.size()))) {
    if (!IsAsciiDigit(digit)) return {};
    time_ns += (digit - '0') * digit_ns;
    digit_ns /= 10;
  }
  return time_ns;
}

std::uint8_t CandumpParser::BusNumber(std::string_view name) {
  constexpr std::size_t kMostBuses = 31;
  constexpr std::size_t kLongestName = 64;
  name = name.substr(0, kLongestName);
  const std::size_t number = std::ranges::find(buses_, name) - buses_.begin();
  if (number == buses_.size() && number < kMostBuses) buses_.emplace_back(name);
  return static_cast<std::uint8_t>(number);
}

LineKind CandumpParser::Parse(std::string_view text, Frame& frame) {
  Scanner line(text);
  if (line.Rest().empty() || line.Rest().starts_with('#')) return LineKind::kOther;
  if (line.Rest().starts_with("DROPCOUNT")) {
    line.Word();
    line.Word();
    dropped_frames_ += line.ReadOr<std::uint32_t>(1);
    return LineKind::kOther;
  }
  frame = {};
  if (line.Take('(')) {
    const std::string_view stamp = TrimBlanks(line.Until(')').value_or(""));
    auto time_ns = ParseLogSeconds(stamp);
    if (!time_ns) time_ns = ParseCandumpDate(Scanner(stamp));
    if (!time_ns) return LineKind::kUnreadable;
    frame.time_ns = *time_ns;
  }
  const std::string_view bus = line.Word();
  std::string_view word = line.Word();
  if (word == "RX" || word == "TX") {  // With its two columns of CAN FD flags.
    line.Word();
    line.Word();
    word = line.Word();
  }
  const std::size_t mark = word.find('#');
  if (!ReadCandumpId(word.substr(0, mark), frame)) return LineKind::kUnreadable;
  const LineKind kind = mark == std::string_view::npos ? ReadSpacedData(line, frame)
                                                       : ReadCompactData(word.substr(mark + 1), frame);
  if (kind == LineKind::kFrame) frame.bus = BusNumber(bus);
  return kind;
}

}  // namespace strutd::can
