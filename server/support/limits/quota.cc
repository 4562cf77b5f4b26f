#include "server/support/limits/quota.h"

#include <fmt/core.h>

namespace strutd::server {

void Quota::GiveBack::operator()(Quota* quota) const {
  const MutexLock lock(quota->mutex_);
  --quota->total_;
  if (--quota->by_identity_[identity] == 0) quota->by_identity_.erase(identity);
}

Quota::Place Quota::Take(const std::string& identity, std::size_t max_total, std::size_t max_per_identity) {
  const MutexLock lock(mutex_);
  if (total_ >= max_total) {
    throw Refusal(limit_, fmt::format("the daemon is at its limit of {0} {1} (limits.{1})", max_total,
                                      ReasonName(limit_)));
  }
  std::size_t& held = by_identity_[identity];
  if (!identity.empty() && held >= max_per_identity) {
    throw Refusal(limit_, fmt::format("this {2} is at its limit of {0} {1} (limits.{1}_per_{2})",
                                      max_per_identity, ReasonName(limit_), holder_));
  }
  ++held;
  ++total_;
  return {this, GiveBack{identity}};
}

std::size_t Quota::InUse() const {
  const MutexLock lock(mutex_);
  return total_;
}

}  // namespace strutd::server
