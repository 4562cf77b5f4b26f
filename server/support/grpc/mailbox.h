#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <functional>
#include <vector>

#include "core/annotated_mutex.h"

namespace strutd::server {

class Worker;

/// How other threads reach a worker. It is its own tag on the worker's queue. Each call has at most a wake
/// and one helper's result in it, which bounds it.
class Mailbox {
 public:
  using Letter = std::function<void(Worker&)>;

  explicit Mailbox(grpc::CompletionQueue& queue) : queue_(&queue) {}

  /// Does nothing after Close().
  void Post(Letter letter) {
    const MutexLock lock(mutex_);
    if (!queue_) return;
    letters_.push_back(std::move(letter));
    // An alarm in the infinite past fires at once; one set to the present waits for gRPC's timer thread.
    if (letters_.size() == 1) alarm_.Set(queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), this);
  }

  /// For the worker, each time that the tag arrives.
  [[nodiscard]] std::vector<Letter> Collect() {
    const MutexLock lock(mutex_);
    return std::exchange(letters_, {});
  }

  void Close() {
    const MutexLock lock(mutex_);
    queue_ = nullptr;
  }

 private:
  Mutex mutex_;
  grpc::CompletionQueue* queue_ STRUTD_GUARDED_BY(mutex_);
  grpc::Alarm alarm_ STRUTD_GUARDED_BY(mutex_);
  std::vector<Letter> letters_ STRUTD_GUARDED_BY(mutex_);
};

}  // namespace strutd::server
