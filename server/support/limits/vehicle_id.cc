#include "server/support/limits/vehicle_id.h"

#include <fmt/core.h>

#include "server/support/limits/refusal.h"
#include "server/support/log/escape.h"

namespace strutd::server {

void CheckVehicleId(std::string_view id, std::size_t max_bytes) {
  if (id.size() > max_bytes) {
    throw Refusal(Reason::kIdBytes,
                  fmt::format("the vehicle id has {} bytes, over the limit of {} (limits.id_bytes)",
                              id.size(), max_bytes));
  }
  if (id.empty()) throw Refusal(Reason::kInvalidBatch, "the vehicle id is empty");
  if (!IsPrintable(id)) throw Refusal(Reason::kInvalidBatch, "the vehicle id holds a control character");
}

}  // namespace strutd::server
