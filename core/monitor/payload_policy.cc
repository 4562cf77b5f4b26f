#include "core/monitor/payload_policy.h"

#include <algorithm>
#include <numeric>
#include <span>

namespace strutd::monitor {

void PayloadPolicy::Judge(float load_share, HaulCycle& cycle) {
  constexpr float kRareShare = 1.1F;
  constexpr float kForbiddenShare = 1.2F;
  cycle.verdict = load_share > kForbiddenShare ? PayloadVerdict::kOver120
                  : load_share > kRareShare    ? PayloadVerdict::kOver110
                                               : PayloadVerdict::kWithin110;

  if (!cycle.partial) load_shares_[judged_++ % load_shares_.size()] = load_share;
  if (judged_ == 0) return;
  const std::span<const float> recent(load_shares_.data(),
                                      std::min<std::uint64_t>(judged_, load_shares_.size()));
  const auto count = static_cast<float>(recent.size());
  const auto over =
      static_cast<float>(std::ranges::count_if(recent, [](float share) { return share > kRareShare; }));
  cycle.share_over_110 = over / count;
  cycle.policy_met = std::accumulate(recent.begin(), recent.end(), 0.0F) <= count && 10 * over <= count &&
                     std::ranges::max(recent) <= kForbiddenShare;
}

}  // namespace strutd::monitor
