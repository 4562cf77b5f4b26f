#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/can/signal_codec.h"
#include "core/text/line_reader.h"

namespace strutd::can {

inline constexpr std::size_t kMaxDbcBytes = std::size_t{32} << 20;
/// Messages and signals together.
inline constexpr std::size_t kMaxDbcDefinitions = 200'000;

/// Inclusive ranges of raw values.
using RawRanges = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

/// What messages and signals have in common.
struct DbcDefinition {
  std::string name;
  std::string long_name;  ///< Vector's tools cut `name` at 32 characters, and keep the whole one here.
  std::size_t line = 0;
  std::string defect;  ///< Why it cannot be used; empty if it can.

  [[nodiscard]] bool IsCalled(std::string_view wanted) const {
    return name == wanted || (!long_name.empty() && long_name == wanted);
  }
};

struct DbcSignal : DbcDefinition {
  SignalLayout layout;
  double minimum = 0;
  double maximum = 0;
  std::string unit;
  bool is_multiplexer = false;
  /// If not empty, the signal is present only while `multiplexer` has one of these values.
  RawRanges selected_by;
  std::string multiplexer;
};

struct DbcMessage : DbcDefinition {
  std::uint32_t id = 0;
  bool extended = false;
  bool j1939 = false;
  std::size_t size = 0;
  std::string warning;  ///< An assumption that was made.
  std::vector<DbcSignal> signals;
};

struct Dbc {
  std::string name;  ///< The file's, for messages.
  std::vector<DbcMessage> messages;
};

/// Reads what decoding needs, and skips the rest. A faulty definition gets a `defect`, which matters only to
/// whoever wants that one. Throws InputError if the file is too large or has no message.
[[nodiscard]] Dbc ParseDbc(LineReader lines);

}  // namespace strutd::can
