#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace strutd::server {

/// The place just after one entry of a store; as text, also that record's id.
///
/// A sequence number alone would not do: a store that is replaced, copied or restored from a backup uses the
/// same numbers again. So each run of the daemon writes under a random name, which tells the histories apart.
struct Cursor {
  std::string run;  ///< 16 hexadecimal digits.
  std::int64_t sequence = 0;

  /// Throws InputError.
  [[nodiscard]] static Cursor Parse(std::string_view text);
  [[nodiscard]] std::string ToString() const;
};

[[nodiscard]] std::string RandomRunName();

}  // namespace strutd::server
