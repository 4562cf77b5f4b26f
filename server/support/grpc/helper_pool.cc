#include "server/support/grpc/helper_pool.h"

#include "server/support/process/threads.h"

namespace strutd::server {

HelperPool::HelperPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this](const std::stop_token& stop) { Run(stop); });
}

void HelperPool::Post(std::function<void()> job) {
  const std::scoped_lock lock(mutex_);
  jobs_.push_back(std::move(job));
  posted_.notify_one();
}

void HelperPool::Run(const std::stop_token& stop) {
  NameThisThread("strutd-helper");
  YieldToSamplePath();
  std::unique_lock lock(mutex_);
  while (posted_.wait(lock, stop, [this] { return !jobs_.empty(); })) {
    const std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    job();
    lock.lock();
  }
}

}  // namespace strutd::server
