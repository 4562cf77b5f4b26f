#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "core/annotated_mutex.h"

namespace strutd::server {

/// Something that the store will finish, and that a sender waits for without blocking. Safe from any thread.
class Completion {
 public:
  [[nodiscard]] bool IsDone() const {
    const MutexLock lock(mutex_);
    return done_;
  }

  /// False if it is done already. Else `wake` will be called, on the thread that completes it.
  [[nodiscard]] bool WakeWhenDone(std::function<void()> wake) {
    const MutexLock lock(mutex_);
    if (!done_) wakers_.push_back(std::move(wake));
    return !done_;
  }

  void Complete() {
    MutexLock lock(mutex_);
    done_ = true;
    const auto wakers = std::exchange(wakers_, {});
    lock.Unlock();
    for (const auto& wake : wakers) wake();
  }

 private:
  mutable Mutex mutex_;
  bool done_ STRUTD_GUARDED_BY(mutex_) = false;
  std::vector<std::function<void()>> wakers_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
