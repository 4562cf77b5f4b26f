#pragma once

#include <cstddef>
#include <string_view>

namespace strutd::server {

/// Throws Refusal unless `id` is printable UTF-8 of 1 to `max_bytes` bytes.
void CheckVehicleId(std::string_view id, std::size_t max_bytes);

}  // namespace strutd::server
