#include "server/outputs/page/risk.h"

#include <cmath>
#include <tuple>

#include "core/survey/geo.h"

namespace strutd::server {
namespace {

enum class RiskTier { kWarning, kCaution, kSilentAtRisk, kFaulty, kCurrent, kOld, kOffline };

RiskTier TierOf(const VehicleSummary& vehicle) {
  if (vehicle.state == VehicleState::kOffline) return RiskTier::kOffline;
  // A truck that fell silent during an alert may be on its side.
  if (!vehicle.IsCurrent())
    return vehicle.level == RolloverLevel::kNone ? RiskTier::kOld : RiskTier::kSilentAtRisk;
  if (vehicle.level == RolloverLevel::kWarning) return RiskTier::kWarning;
  if (vehicle.level == RolloverLevel::kCaution) return RiskTier::kCaution;
  return vehicle.faulty ? RiskTier::kFaulty : RiskTier::kCurrent;
}

/// In tenths, so that noise does not shuffle the list.
float LtrRank(const VehicleSummary& vehicle) {
  return std::isfinite(vehicle.peak_ltr) ? -std::floor(10 * std::abs(vehicle.peak_ltr)) : 0;
}

}  // namespace

VehicleSummary Summarise(const VehicleStatus& status, std::optional<float> peak_ltr) {
  VehicleSummary summary{.id = status.info->id, .state = status.state, .idle_s = status.idle_s};
  if (!status.latest) return summary;
  const Estimate& latest = *status.latest;
  summary.faulty = (latest.flags & flag::kBadReading) != 0;
  if (status.info->profile->IsBench()) return summary;
  if (!status.backlog) summary.level = latest.rollover_level;
  summary.ltr = latest.ltr;
  summary.peak_ltr = std::abs(peak_ltr.value_or(0)) > std::abs(latest.ltr) ? *peak_ltr : latest.ltr;
  summary.payload_kg = latest.payload_kg;
  summary.haul_state = latest.haul_state;
  const Position position{latest.auxiliary.latitude_deg, latest.auxiliary.longitude_deg};
  if (survey::IsPlace(position)) summary.position = position;
  return summary;
}

bool IsRiskier(const VehicleSummary& a, const VehicleSummary& b) {
  return std::forward_as_tuple(TierOf(a), LtrRank(a), a.id) <
         std::forward_as_tuple(TierOf(b), LtrRank(b), b.id);
}

}  // namespace strutd::server
