#include "core/monitor/monitors.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/monitor/charge.h"
#include "core/monitor/frame.h"
#include "core/monitor/haul_cycle.h"
#include "core/monitor/interval.h"
#include "core/monitor/load_mender.h"
#include "core/monitor/motion.h"
#include "core/monitor/rollover.h"
#include "core/monitor/stance.h"
#include "core/monitor/strut_health.h"

namespace strutd {
namespace {

constexpr float kTurnLtr = 0.1F;
constexpr float kHardTurnLtr = 0.25F;

int StepsWithin(double duration_s, double step_s) {
  return std::max(1, static_cast<int>(std::lround(duration_s / step_s)));
}

}  // namespace

class Monitors::Units {
 public:
  Units(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds, double period_s)
      : short_(profile->WheelCount()),
        long_(profile->WheelCount()),
        profile_(std::move(profile)),
        thresholds_(thresholds),
        mender_(*profile_),
        motion_(*profile_),
        stance_(*profile_),
        haul_(*profile_, thresholds_, motion_, stance_),
        hits_(*profile_),
        struts_(*profile_),
        charge_(*profile_, stance_) {
    Restart(period_s);
  }

  void Update(Estimate& estimate, RecordSink& sink) {
    short_.Add(estimate);
    if (short_.count == samples_per_short_) [[unlikely]] {
      CloseShort(estimate, sink);
    }
    last_ns_ = estimate.time_ns;
    estimate.ltr_predicted = outputs_.ltr_predicted;
    estimate.time_to_lift_s = outputs_.time_to_lift_s;
    estimate.payload_kg = outputs_.payload_kg;
    estimate.payload_offset_x_m = outputs_.payload_offset_x_m;
    estimate.payload_offset_y_m = outputs_.payload_offset_y_m;
    estimate.rollover_level = outputs_.rollover_level;
    estimate.haul_state = outputs_.haul_state;
  }

  void Restart(double period_s) {
    period_s_ = static_cast<float>(period_s);
    samples_per_short_ = StepsWithin(monitor::kShortIntervalS, period_s);
    shorts_per_long_ = StepsWithin(monitor::kLongIntervalS, period_s * samples_per_short_);
    short_.Clear();
    long_.Clear();
    mender_ = monitor::LoadMender(*profile_);
    motion_.Restart();
    stance_.Restart();
    rollover_.Restart();
    haul_.Restart();
    hits_.Restart();
    charge_.StartStretch();
  }

  void Flush(RecordSink& sink) {
    hits_.Flush(sink);
    rollover_.Clear(last_ns_, sink);
    haul_.Flush(last_ns_, sink);
    Publish();
  }

  void SetThresholds(const MonitorThresholds& thresholds) { thresholds_ = thresholds; }

  /// What Update() touches within a batch or two. The rest changes only a few times a second.
  void MapMemory(MemoryMap& map) const {
    map.Add(*this);
    map.Add(short_.wheels);
    map.Add(long_.wheels);
    motion_.MapMemory(map);
    hits_.MapMemory(map);
    struts_.MapMemory(map);
  }

 private:
  void CloseShort(const Estimate& last, RecordSink& sink) {
    short_.Close(last, period_s_);
    if (!profile_->IsBench()) {
      mender_.Mend(short_);
      motion_.Update(short_);
      rollover_.Update(short_, thresholds_, sink);
      haul_.TakeShort(short_);
      hits_.Update(short_, thresholds_, sink);
    }
    struts_.CountEndStops(short_, std::abs(rollover_.SmoothedLtr()) > kTurnLtr);
    long_.Add(short_);
    if (long_.count == shorts_per_long_) CloseLong(last, sink);
    short_.Clear();
    Publish();
  }

  void CloseLong(const Estimate& last, RecordSink& sink) {
    long_.Close(last, short_.duration_s);
    struts_.Update(long_, thresholds_, sink);
    if (!profile_->IsBench()) {
      stance_.Update(long_);
      haul_.TakeLong(long_, sink);
      if (haul_.State() != HaulState::kEmpty && haul_.State() != HaulState::kHauling) {
        charge_.StartStretch();
      } else if (motion_.IsMoving() && std::abs(rollover_.SmoothedLtr()) < kHardTurnLtr &&
                 struts_.AllRead()) {
        charge_.Update(long_, thresholds_, sink);
      }
    }
    long_.Clear();
  }

  void Publish() {
    const monitor::PayloadScale& scale = haul_.Scale();
    outputs_ = {.ltr_predicted = rollover_.PredictedLtr(),
                .time_to_lift_s = rollover_.TimeToLiftS(),
                .payload_kg = std::max(scale.BestKg(), 0.0F),
                .payload_offset_x_m = scale.OffsetXM(),
                .payload_offset_y_m = scale.OffsetYM(),
                .rollover_level = rollover_.Level(),
                .haul_state = haul_.State()};
  }

  // What every sample touches comes first, to share cache lines.
  struct Outputs {
    float ltr_predicted = 0;
    float time_to_lift_s = std::numeric_limits<float>::infinity();
    float payload_kg = 0;
    float payload_offset_x_m = 0;
    float payload_offset_y_m = 0;
    RolloverLevel rollover_level = RolloverLevel::kNone;
    HaulState haul_state = HaulState::kUnknown;
  };
  Outputs outputs_;
  int samples_per_short_ = 1;
  std::int64_t last_ns_ = 0;
  monitor::Interval short_;

  monitor::Interval long_;
  int shorts_per_long_ = 1;
  float period_s_ = 0;
  std::shared_ptr<const Profile> profile_;
  MonitorThresholds thresholds_;
  monitor::LoadMender mender_;
  monitor::MotionDetector motion_;
  monitor::Stance stance_;
  monitor::RolloverMonitor rollover_;
  monitor::HaulMonitor haul_;
  monitor::HitDetector hits_;
  monitor::StrutHealthMonitor struts_;
  monitor::ChargeMonitor charge_;
};

Monitors::Monitors(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds,
                   double period_s)
    : units_(std::make_unique<Units>(std::move(profile), thresholds, period_s)) {}
Monitors::Monitors(Monitors&&) noexcept = default;
Monitors& Monitors::operator=(Monitors&&) noexcept = default;
Monitors::~Monitors() = default;

void Monitors::Update(Estimate& estimate, RecordSink& sink) { units_->Update(estimate, sink); }
void Monitors::Restart(double period_s) { units_->Restart(period_s); }
void Monitors::MapMemory(MemoryMap& map) const { units_->MapMemory(map); }
void Monitors::Flush(RecordSink& sink) { units_->Flush(sink); }
void Monitors::SetThresholds(const MonitorThresholds& thresholds) { units_->SetThresholds(thresholds); }

}  // namespace strutd
