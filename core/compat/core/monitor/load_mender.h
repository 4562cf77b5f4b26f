#pragma once

#include "core/model/profile.h"
#include "core/monitor/interval.h"

namespace strutd::monitor {

/// The paper's methods see one strut at a time, so they miss load that the monitors cannot do without: that
/// of a wheel whose sensor is dead, what an end stop takes, and what passes through the links in a turn. Each
/// gap reads the LTR low. This fills them roughly, for the monitors alone; the observer has no need of it.
/// @deprecated Read VehicleState::ltr.
class LoadMender {
 public:
  explicit LoadMender(const Profile& profile);

  void Mend(Interval& interval);

 private:
  void ReplaceDeadWheels(Interval& interval) const;
  void BalanceEndStops(Interval& interval) const;
  void AddLinkTransfer(Interval& interval) const;

  const Profile* profile_;
  float weight_n_ = 0;  ///< As of the last seconds in which every strut was between its stops.
};

}  // namespace strutd::monitor
