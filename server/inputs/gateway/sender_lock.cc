#include "server/inputs/gateway/sender_lock.h"

#include <algorithm>

namespace strutd::server::udp {

bool SenderLock::Admit(const Sender& sender, std::int64_t now_ns, std::int64_t silence_ns) {
  if (current_ != sender) {
    if (current_ && now_ns - heard_ns_ < silence_ns) {
      if (std::ranges::count(replaced_, sender) != 0) contested_until_ns_ = now_ns + silence_ns;
      const bool same_gateway =
          sender.endpoint.address == current_->endpoint.address && sender.stream_id == current_->stream_id;
      if (!same_gateway || now_ns < contested_until_ns_) return false;
    }
    std::shift_right(replaced_.begin(), replaced_.end(), 1);
    replaced_[0] = current_;
    current_ = sender;
  }
  heard_ns_ = now_ns;
  return true;
}

}  // namespace strutd::server::udp
