#include "core/version.h"

namespace strutd {

std::string_view Version() { return STRUTD_VERSION; }

}  // namespace strutd
