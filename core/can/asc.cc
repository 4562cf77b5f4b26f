#include <algorithm>

#include "core/can/log_lines.h"
#include "core/can/scanner.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

bool IsAscDirection(std::string_view word) {
  return word == "Rx" || word == "Tx" || word == "RX" || word == "TX";
}

/// An extended id ends in "x".
bool ReadAscId(std::string_view text, int base, Frame& frame) {
  const bool marked = text.ends_with('x') || text.ends_with('X');
  const auto id = ToInteger<std::uint32_t>(text.substr(0, text.size() - (marked ? 1 : 0)), base);
  if (!id || *id > kMaxExtendedId) return false;
  frame.id = *id;
  frame.extended = marked || *id > kMaxStandardId;
  return true;
}

LineKind ReadAscData(Scanner& line, int base, std::size_t size, Frame& frame) {
  for (; frame.size < size; ++frame.size) {
    const std::string_view digits = line.Word();
    const auto byte = ToInteger<std::uint8_t>(digits, base);
    // A single hexadecimal digit at the very end is a line that was cut short.
    if (!byte || (base == 16 && digits.size() == 1 && line.Rest().empty())) return LineKind::kUnreadable;
    frame.data[frame.size] = *byte;
  }
  return LineKind::kFrame;
}

/// After the channel:  id direction d length data...,  or r in place of d.
LineKind ReadAscClassic(Scanner& line, int base, Frame& frame) {
  const std::string_view id = line.Word();
  if (AsciiLower(id) == "errorframe") {
    frame.error = true;
    return LineKind::kFrame;
  }
  if (!IsAscDirection(line.Word())) return LineKind::kOther;  // Statistics, status and requests to send.
  if (!ReadAscId(id, base, frame)) {
    // With symbolic names, the number is at the end of the line, in decimal.
    const std::size_t number = line.Rest().rfind("ID = ");
    if (number == std::string_view::npos) return LineKind::kUnreadable;
    if (!ReadAscId(Scanner(line.Rest().substr(number + 5)).Word(), 10, frame)) return LineKind::kUnreadable;
  }
  const std::string_view type = line.Word();
  const auto code = ToInteger<std::uint8_t>(line.Word(), base);
  const std::size_t size = std::min<std::size_t>(code.value_or(0), kMaxClassicBytes);
  if (type == "r" || type == "R") {
    frame.remote = true;
    frame.size = static_cast<std::uint8_t>(size);
    return LineKind::kFrame;
  }
  if ((type != "d" && type != "D") || !code) return LineKind::kUnreadable;
  return ReadAscData(line, base, size, frame);
}

/// After the channel:  direction id [name] brs esi code length data... duration bits flags ...
LineKind ReadAscFd(Scanner& line, int base, Frame& frame) {
  if (!IsAscDirection(line.Word())) return LineKind::kOther;
  const std::string_view id = line.Word();
  if (AsciiLower(id) == "errorframe") {
    frame.error = true;
    return LineKind::kFrame;
  }
  if (const std::string_view name = line.Word(); name != "0" && name != "1") line.Word();
  line.Word();
  line.Word();
  const auto size = ToInteger<std::uint8_t>(line.Word());
  if (!ReadAscId(id, base, frame) || !size || *size > kMaxFdBytes) return LineKind::kUnreadable;
  if (ReadAscData(line, base, *size, frame) != LineKind::kFrame) return LineKind::kUnreadable;
  // A CAN FD channel writes its classic frames this way too.
  constexpr std::uint32_t kRemoteFlag = 0x10;
  constexpr std::uint32_t kFdFlag = 0x1000;
  line.Word();
  line.Word();
  const std::uint32_t flags = ToInteger<std::uint32_t>(line.Word(), 16).value_or(0);
  frame.fd = (flags & kFdFlag) != 0 || *size > kMaxClassicBytes;
  frame.remote = (flags & kRemoteFlag) != 0 && *size == 0;
  return LineKind::kFrame;
}

}  // namespace

LineKind AscParser::Parse(std::string_view text, Frame& frame) {
  Scanner line(text);
  const std::string_view first = line.Word();
  const auto time_ns = ParseLogSeconds(first);
  if (!time_ns) {
    const std::string word = AsciiLower(first);
    if (word == "base") {
      const std::string settings = AsciiLower(line.Rest());
      has_header_ = settings.starts_with("hex") || settings.starts_with("dec");
      base_ = settings.starts_with("dec") ? 10 : 16;
      relative_ = settings.find("relative") != std::string::npos;
      return LineKind::kOther;
    }
    const bool belongs = word.empty() || word.starts_with("//") || word == "date" || word == "begin" ||
                         word == "end" || word == "internal" || word == "no";
    return belongs ? LineKind::kOther : LineKind::kUnreadable;
  }
  // A relative time counts from the previous line, whether or not that was a frame.
  constexpr std::int64_t kLatestNs = 4'000'000'000'000'000'000;
  time_ns_ = relative_ ? std::min(time_ns_ + *time_ns, kLatestNs) : *time_ns;

  frame = {};
  frame.time_ns = time_ns_;
  const std::string_view second = line.Word();
  const bool fd_layout = second == "CANFD";
  const auto channel = ToInteger<std::uint8_t>(fd_layout ? line.Word() : second);
  if (!channel) return LineKind::kOther;
  frame.bus = *channel;
  return fd_layout ? ReadAscFd(line, base_, frame) : ReadAscClassic(line, base_, frame);
}

}  // namespace strutd::can
