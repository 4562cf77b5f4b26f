#include "client/cli/forward/bus.h"

#include <cstdlib>
#include <utility>

namespace strutd::cli {

std::int64_t Bus::DateOffsetNs() {
  constexpr std::int64_t kTremorNs = 1'000'000'000;
  const std::int64_t offset_ns = NowNs<std::chrono::system_clock>() - NowNs<std::chrono::steady_clock>();
  if (std::abs(offset_ns - date_offset_ns_) > kTremorNs) date_offset_ns_ = offset_ns;
  return date_offset_ns_;
}

void Bus::Skip(std::string why) {
  ++skipped_count_;
  last_skipped_ = std::move(why);
}

}  // namespace strutd::cli
