#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <string>

#include "core/annotated_mutex.h"
#include "server/support/limits/refusal.h"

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

  /// `holder` is the word for whoever takes a share, as the limit's key has it.
  explicit Quota(Reason limit, std::string_view holder = "identity") : limit_(limit), holder_(holder) {}

  /// Throws Refusal. Callers without a name, as when there is no authentication, are bound by the total
  /// alone.
  [[nodiscard]] Place Take(const std::string& identity, std::size_t max_total, std::size_t max_per_identity);

  [[nodiscard]] std::size_t InUse() const;

 private:
  Reason limit_;
  std::string_view holder_;
  mutable Mutex mutex_;
  std::size_t total_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::map<std::string, std::size_t> by_identity_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
