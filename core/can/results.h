#pragma once

#include <cstdint>
#include <vector>

#include "core/can/frame.h"
#include "core/estimate/estimate.h"

// The frames that take results back to a truck, as deploy/can/strutd_results.dbc describes them.
namespace strutd::can {

/// J1939 priority 6, proprietary group 0xFF80, source address 0x80.
inline constexpr std::uint32_t kDefaultResultId = 0x18FF8080;

/// Each further message has the next group number, or the next id if ids are standard.
[[nodiscard]] constexpr std::uint32_t ResultIdStep(std::uint32_t first_id) {
  return first_id > kMaxStandardId ? 0x100 : 1;
}

/// The id of a truck's last result message, which may be too high to be valid.
[[nodiscard]] constexpr std::uint32_t LastResultId(std::uint32_t first_id, std::size_t axle_count) {
  return first_id + ResultIdStep(first_id) * static_cast<std::uint32_t>(1 + axle_count);
}

/// Appends Stability, Payload and a message for each axle, all with `counter`.
void EncodeResults(const Estimate& estimate, std::uint32_t first_id, std::uint8_t counter,
                   std::vector<Frame>& frames);

}  // namespace strutd::can
