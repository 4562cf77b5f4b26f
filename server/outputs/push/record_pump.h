#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "core/annotated_mutex.h"
#include "server/outputs/push/output_config.h"
#include "server/outputs/push/output_lease.h"
#include "server/outputs/push/output_metrics.h"
#include "server/outputs/push/output_sender.h"

namespace strutd::server {

class RecordStore;

/// One output's thread. It follows the store from the saved cursor and hands the records to an OutputSender,
/// again and again until each is settled. The store is the only queue, so a dead receiver costs no memory.
class RecordPump final : private DeliveryProgress {
 public:
  /// The thread first ends `predecessor`, a pump of the same name, so that a reload waits for no receiver.
  RecordPump(OutputSettings settings, std::function<std::unique_ptr<OutputSender>()> make_sender,
             RecordStore& store, OutputMetrics& metrics, std::unique_ptr<RecordPump> predecessor);
  /// Saves the cursor.
  ~RecordPump() override;

  [[nodiscard]] const OutputSettings& Settings() const { return settings_; }
  /// Returns at once, so that many can stop side by side.
  void RequestStop();

 private:
  using Clock = std::chrono::steady_clock;
  struct Stopped {};

  void Run(const std::function<std::unique_ptr<OutputSender>()>& make_sender);
  /// Returns whether there is more to do at once.
  bool Step(OutputSender& sender);
  bool TakeLease();
  void ReadPage();
  void NoteFailure(std::string_view cause, Clock::duration retry_after);
  void NoteSuccess();
  /// Keeps the lease meanwhile. New records end it early, unless the last attempt failed.
  void Pause();
  void Settle(std::string_view refusal) override;
  void Tick() override;

  const OutputSettings settings_;
  RecordStore& store_;
  OutputMetrics& metrics_;

  /// Shared with the store's watcher, which may be running while the pump is destroyed.
  struct Signals {
    Mutex mutex;
    std::condition_variable changed;
    bool has_news STRUTD_GUARDED_BY(mutex) = false;
    bool must_stop STRUTD_GUARDED_BY(mutex) = false;
  };
  const std::shared_ptr<Signals> signals_ = std::make_shared<Signals>();
  std::shared_ptr<void> watch_;

  // The thread's own.
  OutputLease lease_;
  std::string cursor_;  ///< Everything up to here is settled.
  std::vector<v1::Record> page_;
  std::size_t settled_ = 0;  ///< Of page_.
  std::string page_end_;     ///< Beyond its last record if the filter passed over others.
  bool has_more_ = false;
  Clock::duration backoff_{};  ///< Zero unless the last attempt failed.
  Clock::time_point next_attempt_;
  std::string last_failure_;
  std::jthread thread_;
};

}  // namespace strutd::server
