#include "core/estimate/method.h"

#include <string>

#include "core/input_error.h"

namespace strutd {

std::string_view MethodName(Method method) {
  switch (method) {
    case Method::kIterative:
      return "iterative";
    case Method::kLookup:
      return "lookup";
    case Method::kObserver:
      break;
  }
  return "observer";
}

Method ParseMethod(std::string_view name) {
  for (const Method method : {Method::kObserver, Method::kIterative, Method::kLookup}) {
    if (name == MethodName(method)) return method;
  }
  throw InputError("unknown method \"" + std::string(name) + "\"; use observer, iterative or lookup");
}

}  // namespace strutd
