#pragma once

#include <string>
#include <string_view>

namespace strutd::monitor {

/// Puts the format's version before the bytes, and a checksum of both after them. The version must rise with
/// every change to a serialize() of the monitors.
[[nodiscard]] std::string Seal(std::string_view bytes);

/// Returns what Seal() was given. Throws InputError if it is damaged, or of another version.
[[nodiscard]] std::string_view Unseal(std::string_view sealed);

}  // namespace strutd::monitor
