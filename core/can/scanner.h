#pragma once

#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>

namespace strutd::can {

/// All of `text` as an integer, in any locale.
template <typename Integer>
[[nodiscard]] std::optional<Integer> ToInteger(std::string_view text, int base = 10) {
  Integer value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

/// Takes pieces from the start of a line, skipping the blanks before each.
class Scanner {
 public:
  explicit Scanner(std::string_view line) : rest_(line) {}

  [[nodiscard]] std::string_view Rest() {
    TakeWhile(IsBlank);
    return rest_;
  }

  bool Take(char expected) {
    if (!Rest().starts_with(expected)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  /// Up to the next blank; empty at the end.
  std::string_view Word() {
    TakeWhile(IsBlank);
    return TakeWhile([](char c) { return !IsBlank(c); });
  }

  /// Letters, digits, underscores and whatever is not ASCII.
  std::string_view Name() {
    TakeWhile(IsBlank);
    return TakeWhile([](char c) {
      return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
             static_cast<unsigned char>(c) >= 0x80;
    });
  }

  template <typename Number>
  bool ReadInto(Number& value) {
    Take('+');
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error == std::errc()) rest_.remove_prefix(end - rest_.data());
    return error == std::errc();
  }

  template <typename Number>
  Number ReadOr(Number fallback) {
    ReadInto(fallback);
    return fallback;
  }

  /// Reads `mark`, then a number.
  template <typename Number>
  bool ReadAfter(char mark, Number& value) {
    return Take(mark) && ReadInto(value);
  }

  /// What comes before the next `end`, which is taken too.
  std::optional<std::string_view> Until(char end) {
    const std::size_t length = rest_.find(end);
    if (length == std::string_view::npos) return {};
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(length + 1);
    return taken;
  }

  std::optional<std::string_view> Quoted() { return Take('"') ? Until('"') : std::nullopt; }

 private:
  static bool IsBlank(char c) { return c == ' ' || c == '\t'; }

  template <typename Predicate>
  std::string_view TakeWhile(Predicate wanted) {
    const std::string_view taken(rest_.begin(), std::find_if_not(rest_.begin(), rest_.end(), wanted));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
};

}  // namespace strutd::can
