#include "core/can/dbc.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "core/can/frame.h"
#include "core/can/scanner.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

constexpr std::uint32_t kDbcExtendedBit = 0x80000000;

/// " M", " m3" or " m3M", between a signal's name and its colon.
bool ReadMultiplexMark(std::string_view mark, DbcSignal& signal) {
  if (mark.ends_with('M') || mark == "m") {
    signal.is_multiplexer = true;
    mark.remove_suffix(1);
  }
  if (mark.empty()) return true;
  const auto value = ToInteger<std::uint64_t>(mark.substr(1));
  if (mark[0] != 'm' || !value) return false;
  signal.selected_by = {{*value, *value}};
  return true;
}

/// Reads  : start|bits@order sign (factor,offset) [min|max] "unit",  and returns its defect.
std::string_view ReadSignalBody(Scanner& line, DbcSignal& signal) {
  if (!ReadMultiplexMark(line.Name(), signal) || !line.Take(':')) return "expected a colon after its name";
  SignalLayout layout;
  int order = 0;
  const bool placed = line.ReadInto(layout.start_bit) && line.ReadAfter('|', layout.bits) &&
                      line.ReadAfter('@', order) && (order == 0 || order == 1);
  const bool is_signed = line.Take('-');
  if (!placed || (!is_signed && !line.Take('+'))) return "expected a layout such as 0|16@1+";
  layout.motorola = order == 0;
  layout.type = is_signed ? SignalType::kSigned : SignalType::kUnsigned;
  if (!line.ReadAfter('(', layout.factor) || !line.ReadAfter(',', layout.offset) || !line.Take(')') ||
      !std::isfinite(layout.factor) || !std::isfinite(layout.offset)) {
    return "expected (factor,offset), with decimal points";
  }
  if (line.Take('[')) {
    Scanner range(line.Until(']').value_or(""));
    if (range.ReadInto(signal.minimum)) range.ReadAfter('|', signal.maximum);
  }
  signal.unit = line.Quoted().value_or("");
  if (layout.bits < 1 || layout.bits > 64) return "its length is not 1 to 64 bits";
  if (layout.start_bit < 0 || layout.start_bit >= static_cast<int>(8 * kMaxFdBytes)) {
    return "it starts outside any CAN frame";
  }
  signal.layout = layout;
  return {};
}

class DbcParser {
 public:
  explicit DbcParser(LineReader lines) : lines_(std::move(lines)) {}

  Dbc Parse() {
    dbc_.name = lines_.Name();
    for (std::string_view line; NextLine(line);) ReadStatement(Scanner(line));
    if (dbc_.messages.empty()) {
      throw InputError(fmt::format("{}: this is not a DBC file: it has no BO_ line", dbc_.name));
    }
    for (std::size_t i = 0; i < dbc_.messages.size(); ++i) Finish(i);
    return std::move(dbc_);
  }

 private:
  bool NextLine(std::string_view& line) {
    if (!lines_.Next(line)) return false;
    bytes_read_ += line.size() + 1;
    if (bytes_read_ > kMaxDbcBytes) lines_.Fail(fmt::format("a DBC may have {} MiB", kMaxDbcBytes >> 20));
    return true;
  }

  void ReadStatement(Scanner line) {
    const std::string_view keyword = line.Name();
    if (line.Rest().empty()) return;  // Such as the list of keywords under NS_.
    const bool comment_follows = std::exchange(comment_follows_, false);
    if (keyword == "BO_") {
      ReadMessage(line);
    } else if (keyword == "SG_") {
      ReadSignal(line);
    } else if (keyword == "CM_" || (keyword.empty() && comment_follows)) {
      comment_follows_ = !line.Until('"');
      if (!comment_follows_) SkipComment(line.Rest());
    } else if (keyword == "SIG_VALTYPE_") {
      ReadValueType(line);
    } else if (keyword == "SG_MUL_VAL_") {
      ReadMultiplexRanges(line);
    } else if (keyword == "BA_DEF_") {
      ReadAttributeDefinition(line);
    } else if (keyword == "BA_" || keyword == "BA_DEF_DEF_") {
      ReadAttribute(line, keyword == "BA_");
    }
  }

  /// `text` follows the opening quote. Comments hold stray quotes and backslashes, escaped or not, so only a
  /// quote that ends its line ends one.
  void SkipComment(std::string_view text) {
    const std::size_t first_line = lines_.LineNumber();
    do {
      text = TrimBlanks(text);
      if (const std::size_t end = text.rfind("\";"); end != std::string_view::npos) {
        if (TrimBlanks(text.substr(end + 2)).starts_with("//")) text = text.substr(0, end + 2);
      }
      const bool semicolon = text.ends_with(';');
      if (semicolon) text = TrimBlanks(text.substr(0, text.size() - 1));
      if (!text.ends_with('"')) continue;
      const bool escaped = text.ends_with("\\\"");
      if (semicolon && !escaped) return;
      if ((semicolon || !escaped) && StatementFollows()) return;
    } while (NextLine(text));
    // It may have swallowed lines that change what a signal means.
    throw InputError(fmt::format("{}:{}: the comment that starts here never ends", dbc_.name, first_line));
  }

  bool StatementFollows() {
    constexpr std::size_t kMostBlankLines = 16;
    for (std::size_t i = 0; i < kMostBlankLines; ++i) {
      const auto line = lines_.Peek(i);
      if (!line) break;
      Scanner next(*line);
      if (next.Rest().empty()) continue;
      const std::string_view word = next.Name();
      return word.ends_with('_') || next.Take(';');
    }
    return true;
  }

  void Define(DbcDefinition& definition, std::string_view name) {
    if (++definitions_ > kMaxDbcDefinitions) {
      lines_.Fail(fmt::format("a DBC may have {} messages and signals", kMaxDbcDefinitions));
    }
    definition.name = name;
    definition.line = lines_.LineNumber();
  }

  void ReadMessage(Scanner& line) {
    DbcMessage& message = dbc_.messages.emplace_back();
    std::uint32_t id = 0;
    const bool has_id = line.ReadInto(id);
    Define(message, line.Name());
    if (!has_id || !line.ReadAfter(':', message.size)) {
      message.defect = "expected BO_ id name: length";
      return;
    }
    message_by_id_.emplace(id, dbc_.messages.size() - 1);
    message.id = id & ~kDbcExtendedBit;
    message.extended = id > kMaxStandardId;
    if (message.id > kMaxExtendedId) {
      message.defect = "its id has more than 29 bits, so it is never sent";
    } else if (message.size > kMaxFdBytes) {
      message.defect = "it is longer than a CAN FD frame, and transport protocols are not read";
    } else if (message.extended && (id & kDbcExtendedBit) == 0) {
      message.warning =
          fmt::format("its id 0x{:X} lacks the extended flag (bit 31); it is read as extended", id);
    }
  }

  void ReadSignal(Scanner& line) {
    if (dbc_.messages.empty()) return;
    std::vector<DbcSignal>& signals = dbc_.messages.back().signals;
    DbcSignal& signal = signals.emplace_back();
    Define(signal, line.Name());
    signal.defect = ReadSignalBody(line, signal);
    signal_by_name_.emplace(std::pair(dbc_.messages.size() - 1, signal.name), signals.size() - 1);
  }

  /// Some tools set bit 31 in a BO_ line but not where they refer to it, or the reverse.
  std::optional<std::size_t> TakeMessage(Scanner& line) const {
    std::uint32_t id = 0;
    if (!line.ReadInto(id)) return {};
    auto found = message_by_id_.find(id);
    if (found == message_by_id_.end()) found = message_by_id_.find(id ^ kDbcExtendedBit);
    return found == message_by_id_.end() ? std::nullopt : std::optional(found->second);
  }

  DbcSignal* TakeSignal(Scanner& line) {
    const auto message = TakeMessage(line);
    if (!message) return nullptr;
    const auto found = signal_by_name_.find({*message, std::string(line.Name())});
    return found == signal_by_name_.end() ? nullptr : &dbc_.messages[*message].signals[found->second];
  }

  void ReadValueType(Scanner& line) {
    DbcSignal* signal = TakeSignal(line);
    if (signal == nullptr || !signal->defect.empty()) return;
    line.Take(':');
    const int type = line.ReadOr(-1);
    if (type == 1 && signal->layout.bits == 32) {
      signal->layout.type = SignalType::kFloat;
    } else if (type == 2 && signal->layout.bits == 64) {
      signal->layout.type = SignalType::kDouble;
    } else if (type != 0) {
      signal->defect = "its SIG_VALTYPE_ is neither 1 with 32 bits nor 2 with 64";
    }
  }

  void ReadMultiplexRanges(Scanner& line) {
    DbcSignal* signal = TakeSignal(line);
    if (signal == nullptr) return;
    signal->multiplexer = line.Name();
    signal->selected_by.clear();
    do {
      auto& [first, last] = signal->selected_by.emplace_back();
      if (!line.ReadInto(first) || !line.ReadAfter('-', last)) {
        signal->defect = "its SG_MUL_VAL_ lacks ranges such as 1-3";
        return;
      }
    } while (line.Take(','));
  }

  void ReadAttributeDefinition(Scanner& line) {
    if (line.Name() != "BO_" || line.Quoted() != "VFrameFormat" || line.Name() != "ENUM") return;
    for (int value = 0; const auto name = line.Quoted(); ++value) {
      if (*name == "J1939PG") j1939_frame_format_ = value;
      line.Take(',');
    }
  }

  void ReadAttribute(Scanner& line, bool explicit_value) {
    const std::string_view attribute = line.Quoted().value_or("");
    if (attribute == "ProtocolType") {
      const bool j1939 = AsciiLower(line.Quoted().value_or("")).find("j1939") != std::string::npos;
      (explicit_value ? j1939_protocol_ : j1939_protocol_default_) = j1939;
    } else if (attribute == "VFrameFormat" && !explicit_value) {
      j1939_frame_format_default_ = line.Quoted() == "J1939PG";
    } else if (attribute == "VFrameFormat" && line.Name() == "BO_") {
      const auto message = TakeMessage(line);
      if (message) j1939_by_message_[*message] = line.ReadOr(-1) == j1939_frame_format_;
    } else if (attribute == "SystemMessageLongSymbol" && line.Name() == "BO_") {
      if (const auto message = TakeMessage(line))
        dbc_.messages[*message].long_name = line.Quoted().value_or("");
    } else if (attribute == "SystemSignalLongSymbol" && line.Name() == "SG_") {
      if (DbcSignal* signal = TakeSignal(line)) signal->long_name = line.Quoted().value_or("");
    }
  }

  void Finish(std::size_t index) {
    DbcMessage& message = dbc_.messages[index];
    const auto stated = j1939_by_message_.find(index);
    const bool by_format = stated == j1939_by_message_.end() ? j1939_frame_format_default_ : stated->second;
    message.j1939 =
        message.extended && (by_format || j1939_protocol_.value_or(j1939_protocol_default_.value_or(false)));

    const auto is_top = [](const DbcSignal& signal) {
      return signal.is_multiplexer && signal.selected_by.empty();
    };
    const auto top = std::ranges::find_if(message.signals, is_top);
    const bool one_top = std::ranges::count_if(message.signals, is_top) == 1;
    for (DbcSignal& signal : message.signals) {
      if (signal.selected_by.empty() || !signal.multiplexer.empty() || !signal.defect.empty()) continue;
      if (one_top) {
        signal.multiplexer = top->name;
      } else {
        signal.defect = "it is multiplexed, but no single signal is marked M";
      }
    }
  }

  LineReader lines_;
  Dbc dbc_;
  std::size_t bytes_read_ = 0;
  std::size_t definitions_ = 0;
  bool comment_follows_ = false;  ///< A CM_ line has ended before its text.
  std::map<std::uint32_t, std::size_t> message_by_id_;
  std::map<std::pair<std::size_t, std::string>, std::size_t> signal_by_name_;
  std::optional<bool> j1939_protocol_;
  std::optional<bool> j1939_protocol_default_;
  int j1939_frame_format_ = 3;  ///< Its usual place among the values of VFrameFormat.
  bool j1939_frame_format_default_ = false;
  std::map<std::size_t, bool> j1939_by_message_;
};

}  // namespace

Dbc ParseDbc(LineReader lines) { return DbcParser(std::move(lines)).Parse(); }

}  // namespace strutd::can
