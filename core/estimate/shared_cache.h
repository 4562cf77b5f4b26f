#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/annotated_mutex.h"

namespace strutd {

/// Lets vehicles with the same `Key` share one immutable `Value`, such as a profile's tables, for as long as
/// any of them uses it. It is consulted when an estimator is made, never for a sample.
/// If the key holds a pointer, the value must keep its target alive.
template <typename Key, typename Value>
class SharedCache {
 public:
  /// `build` returns a std::shared_ptr<const Value>. It runs unlocked, so one vehicle's tables never hold up
  /// another thread's vehicles.
  template <typename Build>
  [[nodiscard]] std::shared_ptr<const Value> Get(const Key& key, Build build) {
    if (auto found = FindOrInsert(key, nullptr)) return found;
    return FindOrInsert(key, build());
  }

 private:
  struct Entry {
    Key key;
    std::weak_ptr<const Value> value;
  };

  std::shared_ptr<const Value> FindOrInsert(const Key& key, std::shared_ptr<const Value> built) {
    const MutexLock lock(mutex_);
    std::erase_if(entries_, [](const Entry& entry) { return entry.value.expired(); });
    for (const Entry& entry : entries_) {
      if (entry.key != key) continue;
      if (auto value = entry.value.lock()) return value;
    }
    if (built) entries_.push_back({key, built});
    return built;
  }

  Mutex mutex_;
  std::vector<Entry> entries_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd
