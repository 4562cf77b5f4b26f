#include "server/store/cursor.h"

#include <fmt/core.h>

#include <charconv>
#include <random>

#include "core/input_error.h"

namespace strutd::server {
namespace {

constexpr std::size_t kRunNameLength = 16;

}  // namespace

Cursor Cursor::Parse(std::string_view text) {
  if (text.find_first_not_of("0123456789abcdef") == kRunNameLength && text[kRunNameLength] == '-') {
    Cursor cursor{.run = std::string(text.substr(0, kRunNameLength))};
    const char* end = text.data() + text.size();
    const auto [rest, error] = std::from_chars(text.data() + kRunNameLength + 1, end, cursor.sequence);
    if (error == std::errc() && rest == end && cursor.sequence >= 0) return cursor;
  }
  throw InputError("the cursor is malformed: give a page's cursor or a record's id, unchanged");
}

std::string Cursor::ToString() const { return fmt::format("{}-{}", run, sequence); }

std::string RandomRunName() {
  std::random_device entropy;
  return fmt::format("{:08x}{:08x}", entropy(), entropy());
}

}  // namespace strutd::server
