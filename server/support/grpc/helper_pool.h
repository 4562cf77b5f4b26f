#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace strutd::server {

/// Threads for what may block or take long, so that the workers never do. A call has one job at most, so the
/// limits on calls bound the queue.
class HelperPool {
 public:
  explicit HelperPool(int threads);

  /// `job` must not throw.
  void Post(std::function<void()> job);

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::jthread> threads_;
};

}  // namespace strutd::server
