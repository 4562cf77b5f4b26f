#pragma once

#include <string_view>

namespace strutd {

/// The release, such as "1.2.3".
[[nodiscard]] std::string_view Version();

}  // namespace strutd
