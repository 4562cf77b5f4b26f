#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "core/estimate/method.h"
#include "core/model/profile.h"
#include "strutd/v1/estimate.pb.h"

namespace strutd::cli {

/// What a benchmark's trucks send, and what the offline pipeline answers. A few drives are simulated
/// beforehand and shared, so that a batch costs the generator little more than a copy.
class Workload {
 public:
  /// Each truck sends `tick_count` batches of `batch_samples`.
  Workload(const std::shared_ptr<const Profile>& profile, Method method, std::size_t batch_samples,
           std::size_t tick_count, bool at_mine);

  /// Loads and LTR for every sample, whatever the daemon's defaults. The sender's id is left out.
  [[nodiscard]] const v1::VehicleSettings& Settings() const { return settings_; }

  /// These two lack the vehicle's id and the sequence numbers.
  [[nodiscard]] const v1::SampleBatch& Batch(std::size_t truck, std::size_t tick) const {
    return StepOf(truck, tick).samples;
  }
  [[nodiscard]] const v1::EstimateBatch& Answer(std::size_t truck, std::size_t tick) const {
    return StepOf(truck, tick).answer;
  }

  /// Whether `reply` has Answer()'s times and flags, and its numbers within 0.01 %: the daemon may run on
  /// another kind of processor.
  [[nodiscard]] bool IsRight(std::size_t truck, std::size_t tick, const v1::EstimateBatch& reply) const;

 private:
  struct Step {
    v1::SampleBatch samples;
    v1::EstimateBatch answer;
  };

  [[nodiscard]] const Step& StepOf(std::size_t truck, std::size_t tick) const {
    return drives_[truck % drives_.size()][tick];
  }

  v1::VehicleSettings settings_;
  std::vector<std::vector<Step>> drives_;
};

}  // namespace strutd::cli
