#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/annotated_mutex.h"
#include "server/fleet/listeners.h"
#include "server/outputs/push/output_config.h"
#include "server/outputs/push/output_metrics.h"

namespace strutd::server {

class Fleet;

struct LiveRow {
  std::shared_ptr<const VehicleInfo> vehicle;
  Estimate estimate;

  [[nodiscard]] std::string ToJson() const;
};

/// Carries this node's thinned estimates from the sample path to one output. They are worth nothing late, so
/// when kMaxWaiting wait, those are dropped and counted.
class LiveRows {
 public:
  static constexpr std::size_t kMaxWaiting = 20'000;

  /// Calls `wake` on the sample path when a row comes and none was waiting.
  LiveRows(Fleet& fleet, const OutputSettings& settings, OutputMetrics& metrics, std::function<void()> wake);

  // These two are for one thread.
  /// Null if none waits. Valid until the next call.
  [[nodiscard]] const LiveRow* Next();
  void DropAll();

 private:
  void Add(const EstimateRows& rows);

  prometheus::Counter& dropped_;
  const std::function<void()> wake_;
  Mutex mutex_;
  // The two swap, so that neither allocates once it has grown.
  std::vector<LiveRow> waiting_ STRUTD_GUARDED_BY(mutex_);
  std::vector<LiveRow> taken_;
  std::size_t next_taken_ = 0;
  std::unique_ptr<Subscription> subscription_;
};

}  // namespace strutd::server
