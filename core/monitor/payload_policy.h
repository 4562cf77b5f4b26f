#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/monitor/records.h"

namespace strutd::monitor {

/// Judges loads by the 10/10/20 policy, over a vehicle's last hundred cycles.
class PayloadPolicy {
 public:
  /// `load_share` is the cycle's payload over the rated one. Fills in the verdict and the policy's fields.
  /// A partial cycle gets them too, but does not count towards the policy.
  void Judge(float load_share, HaulCycle& cycle);

  template <class Archive>
  void serialize(Archive& archive) {
    archive(load_shares_, judged_);
  }

 private:
  std::array<float, 100> load_shares_{};
  std::uint64_t judged_ = 0;
};

}  // namespace strutd::monitor
