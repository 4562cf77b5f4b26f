#pragma once

#include <stdexcept>

namespace strutd {

/// Outside input that cannot be used. The message names the place, the cause and, if there is one, the
/// remedy.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace strutd
