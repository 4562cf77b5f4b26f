#pragma once

#include <string_view>

namespace strutd {

/// The values are those of strutd.v1.Method.
enum class Method { kObserver = 1, kIterative = 2, kLookup = 3 };

[[nodiscard]] std::string_view MethodName(Method method);

/// Throws InputError, listing the valid names.
[[nodiscard]] Method ParseMethod(std::string_view name);

}  // namespace strutd
