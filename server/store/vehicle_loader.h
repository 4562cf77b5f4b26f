#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "server/store/checkpoint_queue.h"
#include "server/store/database/store_database.h"

namespace strutd::server {

/// Answers VehicleStore::Load() from a thread of its own, many vehicles at a time.
class VehicleLoader {
 public:
  struct Request {
    std::shared_ptr<Tenure> tenure;
    std::shared_ptr<Tenure> previous;
    std::function<void(LoadedVehicle)> done;
  };

  /// `is_failing` says that the last write failed.
  VehicleLoader(StoreDatabase& store, const CheckpointQueue& queue, const std::atomic<bool>& is_failing);
  /// Answers what still waits.
  ~VehicleLoader();

  void Load(Request request);

 private:
  using Clock = std::chrono::steady_clock;
  struct Answer {
    LoadedVehicle vehicle;
    std::int64_t epoch = 0;
  };

  void Run();
  /// A vehicle makes no estimates until it is answered, so none waits for long on a silent server.
  void RunWatchdog();
  [[nodiscard]] std::vector<Answer> Fetch(sql::Database& database,
                                          const std::vector<Request>& requests) const;
  void AnswerWithoutStore(const Request& request) const;
  void AnswerAllWithoutStore() STRUTD_REQUIRES(mutex_);

  StoreDatabase& store_;
  const CheckpointQueue& queue_;
  const std::atomic<bool>& is_failing_;
  Mutex mutex_;
  std::condition_variable changed_;
  std::deque<Request> requests_ STRUTD_GUARDED_BY(mutex_);  ///< Until they are answered.
  Clock::time_point waiting_since_ STRUTD_GUARDED_BY(mutex_);
  bool is_stalled_ STRUTD_GUARDED_BY(mutex_) = false;  ///< The watchdog has answered those being fetched.
  bool is_fetching_ STRUTD_GUARDED_BY(mutex_) = false;
  bool is_closed_ STRUTD_GUARDED_BY(mutex_) = false;
  std::jthread thread_;
  std::jthread watchdog_;
};

}  // namespace strutd::server
