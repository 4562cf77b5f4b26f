#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace strutd::can {

/// How a profile names a signal:  [-]Message.Signal [when Other=VALUE]... [from ADDRESS]
struct SignalChoice {
  bool reversed = false;
  std::string message;
  std::string signal;
  std::vector<std::pair<std::string, std::uint64_t>>
      conditions;  ///< Raw values of the message's other signals.
  std::optional<int> source_address;
};

/// Throws InputError.
[[nodiscard]] SignalChoice ParseSignalChoice(std::string_view text);

}  // namespace strutd::can
