#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace strutd::calibrate {

/// `text` with one value replaced or added, and every comment and other value as it was. `value` is TOML. In
/// a key, an array's items count from "1". Throws InputError if there is no place for it.
[[nodiscard]] std::string WithTomlValue(const std::string& text, const std::vector<std::string>& key,
                                        const std::string& value);

/// A float with `digits` significant digits.
[[nodiscard]] std::string TomlNumber(double value, int digits = 6);
[[nodiscard]] std::string TomlString(std::string_view text);

}  // namespace strutd::calibrate
