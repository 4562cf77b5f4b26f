#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "client/cli/bench/load_plan.h"
#include "core/estimate/method.h"
#include "core/model/profile.h"

namespace strutd::cli {

enum class LoadPhase { kWarmingUp, kMeasuring, kDraining };

/// Sends on a fixed schedule, whether or not answers come, so that a stall counts against every batch that it
/// delays. Throws RpcError if the trucks cannot all attach.
[[nodiscard]] LoadResult GenerateLoad(const LoadPlan& plan, const std::shared_ptr<const Profile>& profile,
                                      Method method, std::size_t batch_samples,
                                      const std::function<void(LoadPhase)>& on_phase);

}  // namespace strutd::cli
