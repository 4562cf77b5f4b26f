#pragma once

#include <string_view>

namespace strutd {

/// Names the format of a file that starts with `head` and is not text, and says how to convert it. Null if
/// the format is unknown.
[[nodiscard]] const char* AdviceForForeignFormat(std::string_view head);

/// The same for text, such as JSON, that would otherwise be taken for a table.
[[nodiscard]] const char* AdviceForForeignText(std::string_view head);

}  // namespace strutd
