#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/limits/refusal.h"

namespace strutd::server {

/// Counts the holders of something limited, in all and by identity, so that no caller can crowd out the rest.
/// Safe from any thread.
class Quota {
 public:
  struct GiveBack {
    std::string identity;
    void operator()(Quota* quota) const;
  };
  /// Holds one place for as long as it lives.
  using Place = std::unique_ptr<Quota, GiveBack>;

  explicit Quota(Reason limit) : limit_(limit) {}

  /// Throws Refusal. Callers without a name, as when there is no authentication, are bound by the total
  /// alone.
  [[nodiscard]] Place Take(const std::string& identity, std::size_t max_total, std::size_t max_per_identity);

  [[nodiscard]] std::size_t InUse() const;

 private:
  Reason limit_;
  mutable std::mutex mutex_;
  std::size_t total_ = 0;
  std::map<std::string, std::size_t> by_identity_;
};

}  // namespace strutd::server
