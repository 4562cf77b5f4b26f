#include "core/monitor/saved_state.h"

#include <fmt/core.h>

#include "core/input_error.h"
#include "core/text/checksum.h"

namespace strutd::monitor {
namespace {

constexpr char kSavedVersion = 1;

}  // namespace

std::string Seal(std::string_view bytes) { return WithChecksum(std::string(1, kSavedVersion).append(bytes)); }

std::string_view Unseal(std::string_view sealed) {
  const std::string_view checked = WithoutChecksum(sealed).value_or("");
  if (checked.empty()) throw InputError("the monitors' saved state is damaged or cut short");
  if (checked[0] != kSavedVersion) {
    throw InputError(
        fmt::format("the monitors' saved state has version {}, but this program reads version {}",
                    int{checked[0]}, int{kSavedVersion}));
  }
  return checked.substr(1);
}

}  // namespace strutd::monitor
