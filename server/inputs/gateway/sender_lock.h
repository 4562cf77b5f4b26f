#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "server/inputs/gateway/ip_address.h"

namespace strutd::server::udp {

struct Sender {
  Endpoint endpoint;
  std::uint64_t stream_id = 0;

  bool operator==(const Sender&) const = default;
};

/// Keeps two senders for one vehicle from interleaving. The current one keeps the vehicle until it has been
/// silent for a while. But a new port at its address is the same gateway after a reboot, and replaces it at
/// once; should the old port then turn out to be alive, it is refused, and so is any further one.
class SenderLock {
 public:
  [[nodiscard]] bool Admit(const Sender& sender, std::int64_t now_ns, std::int64_t silence_ns);

  [[nodiscard]] const std::optional<Sender>& Current() const { return current_; }

 private:
  std::optional<Sender> current_;
  std::array<std::optional<Sender>, 4> replaced_;  ///< The latest first.
  std::int64_t heard_ns_ = 0;
  std::int64_t contested_until_ns_ = 0;
};

}  // namespace strutd::server::udp
