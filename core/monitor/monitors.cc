#include "core/monitor/monitors.h"

#include <cmath>

namespace strutd {

class Monitors::Units {
 public:
  MonitorThresholds thresholds;
};

Monitors::Monitors(std::shared_ptr<const Profile> /*profile*/, const MonitorThresholds& thresholds,
                   double /*period_s*/)
    : units_(std::make_unique<Units>(Units{thresholds})) {}
Monitors::Monitors(Monitors&&) noexcept = default;
Monitors& Monitors::operator=(Monitors&&) noexcept = default;
Monitors::~Monitors() = default;

void Monitors::Update(Estimate& estimate, RecordSink& /*sink*/) {
  estimate.ltr_predicted = estimate.ltr;
  const float size = std::abs(estimate.ltr);
  estimate.rollover_level = size >= units_->thresholds.warning_ltr   ? RolloverLevel::kWarning
                            : size >= units_->thresholds.caution_ltr ? RolloverLevel::kCaution
                                                                     : RolloverLevel::kNone;
}

void Monitors::Restart(double /*period_s*/) {}
void Monitors::Flush(RecordSink& /*sink*/) {}
void Monitors::SetThresholds(const MonitorThresholds& thresholds) { units_->thresholds = thresholds; }

}  // namespace strutd
