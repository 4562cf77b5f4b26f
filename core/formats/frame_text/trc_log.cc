#include "core/formats/frame_text/trc_log.h"

#include "core/can/scanner.h"
#include "core/formats/binary.h"
#include "core/formats/frame_text/frame_lines.h"
#include "core/formats/number_text.h"

namespace strutd {
namespace {

using can::LineKind;

/// In the letters of $COLUMNS: number, offset in ms, type, bus, id, direction, reserved, length in bytes (l)
/// or as a code (L), and data. Empty for an unknown version.
std::string_view ColumnsOfVersion(std::string_view version) {
  static constexpr std::pair<std::string_view, std::string_view> kColumns[] = {
      {"1.0", "NOILD"},    {"1.1", "NOTILD"},  {"1.2", "NOBTILD"},
      {"1.3", "NOBTIRLD"}, {"2.0", "NOTIdlD"}, {"2.1", "NOTBIdRLD"}};
  for (const auto& [known, columns] : kColumns) {
    if (version == known) return columns;
  }
  return {};
}

class TrcLog final : public FrameLines {
 public:
  using FrameLines::FrameLines;

 private:
  LineKind Parse(std::string_view line, can::Frame& frame) override {
    line = TrimBlanks(line);
    if (line.starts_with(';')) {
      ReadKeyword(line);
      return LineKind::kOther;
    }
    can::Scanner words(line);
    for (const char column : columns_) {
      if (column == 'D') return ReadData(words, frame);
      const LineKind kind = ReadField(column, words.Word(), frame);
      if (kind != LineKind::kFrame) return kind;
      if (frame.error && frame.time_ns != can::kNoTime) return LineKind::kFrame;
    }
    return LineKind::kUnreadable;
  }

  void ReadKeyword(std::string_view line) {
    const std::string_view value = TrimBlanks(line.substr(line.find('=') + 1));
    if (line.starts_with(";$FILEVERSION")) {
      columns_ = ColumnsOfVersion(value);
      if (columns_.empty()) {
        Lines().Fail(
            fmt::format("PEAK TRC version {} is not read; save it as version 2.1 with PEAK-Converter",
                        QuotedExcerpt(value)));
      }
    } else if (line.starts_with(";$COLUMNS")) {
      columns_ = value;
      std::erase_if(columns_, [](char c) { return c == ',' || c == ' '; });
      const auto before_data = [this](const char* any) {
        return columns_.find_first_of(any) < columns_.find('D');
      };
      if (!columns_.ends_with('D') || !before_data("O") || !before_data("I") || !before_data("lL")) {
        Lines().Fail("$COLUMNS must name the time, id and length, and then the data");
      }
    } else if (line.starts_with(";$STARTTIME")) {
      // Days since 30 December 1899, which hold no more than microseconds.
      constexpr double kUnixEpochDays = 25569;
      const double days = ParseNumber(value, '.', nullptr).value_or(0) - kUnixEpochDays;
      start_ns_ = days > 0 ? TimeAfter(0, days * 86400e9).value_or(0) : 0;
      start_ns_ = (start_ns_ + 5'000) / 10'000 * 10'000;
    }
  }

  LineKind ReadField(char column, std::string_view word, can::Frame& frame) const {
    const auto unless = [](bool good) { return good ? LineKind::kFrame : LineKind::kUnreadable; };
    switch (column) {
      case 'O': {
        const auto offset_ms =
            ParseNumber(word, word.find(',') == std::string_view::npos ? '.' : ',', nullptr);
        frame.time_ns =
            offset_ms ? TimeAfter(start_ns_, *offset_ms * 1e6).value_or(can::kNoTime) : can::kNoTime;
        return unless(frame.time_ns != can::kNoTime);
      }
      case 'T':
        frame.remote = word == "RR";
        frame.error = word == "ER" || word == "Error";
        frame.fd = word == "FD" || word == "FB" || word == "FE" || word == "BI";
        if (word == "ST" || word == "EC" || word == "EV" || word == "Warng") return LineKind::kOther;
        return unless(frame.remote || frame.error || frame.fd || word == "DT" || word == "Rx" ||
                      word == "Tx");
      case 'B':
        frame.bus = can::ToInteger<std::uint8_t>(word).value_or(0);
        return LineKind::kFrame;
      case 'I': {
        const auto id = can::ToInteger<std::uint32_t>(word, 16);
        if (id == 0xFFFFFFFF) return LineKind::kOther;  // The bus's status, in version 1.0.
        frame.id = id.value_or(0);
        frame.extended = word.size() > 4 || frame.id > can::kMaxStandardId;
        return unless(id && *id <= can::kMaxExtendedId);
      }
      case 'l':
      case 'L': {
        const auto length = can::ToInteger<std::uint16_t>(word);
        if (!length) return LineKind::kUnreadable;
        // A J1939 message that the tracer put together from several frames.
        if (*length > can::kMaxFdBytes) return LineKind::kOther;
        frame.size = *length;
        if (column == 'L' && *length < can::kFdBytesByCode.size()) {
          frame.size =
              frame.fd ? can::kFdBytesByCode[*length] : std::min<std::size_t>(*length, can::kMaxClassicBytes);
        }
        return LineKind::kFrame;
      }
      default:
        return unless(!word.empty());
    }
  }

  static LineKind ReadData(can::Scanner words, can::Frame& frame) {
    frame.remote = frame.remote || words.Rest().starts_with("RTR");
    frame.error = words.Rest().starts_with("ERROR");
    for (std::size_t index = 0; frame.HasData() && index < frame.size; ++index) {
      const std::string_view word = words.Word();
      const auto byte = can::ToInteger<std::uint8_t>(word, 16);
      if (!byte || word.size() != 2) return LineKind::kUnreadable;
      frame.data[index] = *byte;
    }
    return LineKind::kFrame;
  }

  std::string columns_{ColumnsOfVersion("1.0")};
  std::int64_t start_ns_ = 0;
};

}  // namespace

bool IsTrc(LineReader& lines) {
  constexpr std::size_t kMaxHeaderLines = 64;
  for (std::size_t index = 0; index < kMaxHeaderLines; ++index) {
    const auto line = lines.Peek(index);
    if (!line) break;
    const std::string_view text = TrimBlanks(*line);
    if (text.starts_with(";$FILEVERSION")) return true;
    if (text.empty() || text.starts_with(';')) continue;
    // Version 1.0 does not name itself, but numbers its frames as "1)".
    const std::string_view number = can::Scanner(text).Word();
    return index > 0 && number.ends_with(')') &&
           can::ToInteger<std::uint64_t>(number.substr(0, number.size() - 1));
  }
  return false;
}

std::unique_ptr<can::FrameLog> OpenTrc(LineReader lines) {
  return std::make_unique<TrcLog>(std::move(lines));
}

}  // namespace strutd
