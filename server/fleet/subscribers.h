#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/annotated_mutex.h"
#include "core/pipeline/thinning.h"
#include "server/fleet/listeners.h"

namespace strutd::server {

struct Subscriber {
  SubscriptionOptions options;
  Mutex mutex;
  EstimateListener listener STRUTD_GUARDED_BY(mutex);  ///< Empty once the subscription has ended.
};

/// Who subscribes to what. A vehicle consults it only when its generation has changed.
class SubscriberTable {
 public:
  /// Throws InputError if the rate is not valid.
  [[nodiscard]] std::unique_ptr<Subscription> Add(SubscriptionOptions options, EstimateListener listener);
  [[nodiscard]] std::vector<std::shared_ptr<Subscriber>> Of(const std::string& vehicle_id) const;
  [[nodiscard]] std::uint64_t Generation() const { return generation_; }

 private:
  class Entry;

  mutable Mutex mutex_;
  /// Under "" for all vehicles.
  std::multimap<std::string, std::shared_ptr<Subscriber>> by_vehicle_ STRUTD_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> generation_{0};
};

/// One vehicle's links to its subscribers, each thinned to its own rate.
class Taps {
 public:
  void Refresh(const SubscriberTable& table, const std::string& vehicle_id);
  [[nodiscard]] bool Empty() const { return taps_.empty(); }

  /// Takes rows at the full rate. With `flush`, unfinished intervals go out too.
  void Deliver(const EstimateRows& rows, bool flush);

 private:
  struct Tap {
    std::shared_ptr<Subscriber> subscriber;
    std::unique_ptr<Thinner> thinner;  ///< Null at the full rate.
  };

  std::uint64_t generation_ = 0;
  std::vector<Tap> taps_;
};

}  // namespace strutd::server
