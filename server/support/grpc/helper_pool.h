#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "core/annotated_mutex.h"

namespace strutd::server {

/// Threads for what may block or take long, so that the workers never do. A call has one job at most, so the
/// limits on calls bound the queue.
class HelperPool {
 public:
  explicit HelperPool(int threads);
  /// Waits for the jobs that have been posted.
  ~HelperPool();

  /// `job` must not throw.
  void Post(std::function<void()> job);

 private:
  void Run();

  Mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> jobs_ STRUTD_GUARDED_BY(mutex_);
  bool stopping_ STRUTD_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> threads_;
};

}  // namespace strutd::server
