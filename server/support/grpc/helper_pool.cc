#include "server/support/grpc/helper_pool.h"

#include "server/support/process/threads.h"

namespace strutd::server {

HelperPool::HelperPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back(&HelperPool::Run, this);
}

HelperPool::~HelperPool() {
  const MutexLock lock(mutex_);
  stopping_ = true;
  posted_.notify_all();
}

void HelperPool::Post(std::function<void()> job) {
  const MutexLock lock(mutex_);
  jobs_.push_back(std::move(job));
  posted_.notify_one();
}

void HelperPool::Run() {
  NameThisThread("strutd-helper");
  YieldToSamplePath();
  MutexLock lock(mutex_);
  while (true) {
    while (jobs_.empty() && !stopping_) lock.Wait(posted_);
    if (jobs_.empty()) return;
    const std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.Unlock();
    job();
    lock.Lock();
  }
}

}  // namespace strutd::server
