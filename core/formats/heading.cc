#include "core/formats/heading.h"

#include "core/text/text.h"

namespace strutd {
namespace {

enum class Letter { kOther, kDigit, kLower, kUpper };

Letter LetterOf(char c) {
  if (IsAsciiDigit(c)) return Letter::kDigit;
  if (c >= 'A' && c <= 'Z') return Letter::kUpper;
  return (c >= 'a' && c <= 'z') || static_cast<unsigned char>(c) >= 0x80 ? Letter::kLower : Letter::kOther;
}

std::string KeyOf(std::string_view name) {
  static constexpr std::string_view kFillers =
      " pressure press pres p strut struts suspension susp gas cylinder cyl wheel axle sensor in ";
  std::string key;
  for (std::size_t start = 0, end = 1; start < name.size(); start = end++) {
    Letter letter = LetterOf(name[start]);
    if (letter == Letter::kOther) continue;
    if (letter == Letter::kUpper && end < name.size() && LetterOf(name[end]) == Letter::kLower) {
      letter = Letter::kLower;
    }
    // In "LFPressure", the last capital belongs to the next word.
    const auto starts_word = [&](std::size_t at) {
      return letter == Letter::kUpper && at + 1 < name.size() && LetterOf(name[at + 1]) == Letter::kLower;
    };
    while (end < name.size() && LetterOf(name[end]) == letter && !starts_word(end)) ++end;
    const std::string word = AsciiLower(name.substr(start, end - start));
    if (kFillers.find(' ' + word + ' ') == std::string_view::npos) key += word;
  }
  return key;
}

}  // namespace

bool Heading::KeyIn(std::string_view keys) const {
  return keys.find(' ' + key + ' ') != std::string_view::npos;
}

Heading ParseHeading(std::string_view text) {
  constexpr std::size_t kMaxHeadingBytes = 200;
  Heading heading;
  heading.text = TrimBlanks(text);
  std::string name = heading.text.substr(0, kMaxHeadingBytes);
  for (std::size_t at = 0; (at = name.find("\u00A0", at)) != std::string::npos;) name.replace(at, 2, " ");
  // The unit is the longest ending that is one, and that starts a word.
  for (std::size_t at = 1; at < name.size() && heading.unit == nullptr; ++at) {
    const Letter before = LetterOf(name[at - 1]);
    if (before != Letter::kOther && before == LetterOf(name[at])) continue;
    heading.unit = FindUnit(std::string_view{name}.substr(at));
    if (heading.unit != nullptr) name.resize(at);
  }
  heading.key = KeyOf(name);
  return heading;
}

Heading HeadingOf(std::string_view name, std::string_view unit) {
  Heading heading = ParseHeading(name);
  if (const Unit* stated = FindUnit(unit)) {
    heading.unit = stated;
  } else if (!KeyOf(unit).empty()) {
    heading.unknown_unit = unit;
    // As in the heading "Speed [rpm]", a unit that is unknown makes it another signal.
    heading.key += KeyOf(unit);
  }
  return heading;
}

}  // namespace strutd
