#include "core/can/signal_choice.h"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "core/can/scanner.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::can {

SignalChoice ParseSignalChoice(std::string_view text) {
  const auto refusal = [text] {
    return InputError(fmt::format(
        "the profile's [can] table names {}; write it as \"Message.Signal\", which may be followed "
        "by \"when Other=VALUE\" and by \"from ADDRESS\" with an address of 0 to 255",
        QuotedExcerpt(text)));
  };
  std::string spaced(text);
  std::ranges::replace(spaced, '=', ' ');
  std::istringstream words(spaced);
  const auto next_word = [&words] {
    std::string word;
    words >> word;
    return word;
  };
  const auto next_number = [&](std::uint64_t highest) {
    const std::string word = AsciiLower(next_word());
    const auto number = word.starts_with("0x") ? ToInteger<std::uint64_t>(word.substr(2), 16)
                                               : ToInteger<std::uint64_t>(word);
    if (!number || *number > highest) throw refusal();
    return *number;
  };

  SignalChoice choice;
  std::string name = next_word();
  choice.reversed = name.starts_with('-');
  name.erase(0, choice.reversed ? 1 : 0);
  const std::size_t dot = name.find('.');
  if (dot == std::string::npos) throw refusal();
  choice.message = name.substr(0, dot);
  choice.signal = name.substr(dot + 1);
  for (std::string word = next_word(); !word.empty(); word = next_word()) {
    if (word == "when") {
      const std::string other = next_word();
      choice.conditions.emplace_back(other, next_number(UINT64_MAX));
    } else if (word == "from" && !choice.source_address) {
      choice.source_address = static_cast<int>(next_number(0xFF));
    } else {
      throw refusal();
    }
  }
  return choice;
}

}  // namespace strutd::can
