#include "core/monitor/monitors.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/common.hpp>
#include <cereal/types/optional.hpp>
#include <cmath>
#include <sstream>
#include <utility>

#include "core/input_error.h"
#include "core/monitor/cycle_tracker.h"
#include "core/monitor/diagnosis.h"
#include "core/monitor/frame.h"
#include "core/monitor/interval.h"
#include "core/monitor/moment.h"
#include "core/monitor/rollover.h"
#include "core/monitor/saved_state.h"
#include "core/monitor/strut_health.h"
#include "core/monitor/tipping.h"
#include "core/text/checksum.h"
#include "core/vector_code.h"

namespace strutd {

using monitor::kTuning;

class Monitors::Units {
 public:
  Units(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds, double period_s)
      : short_(profile->WheelCount()),
        long_(profile->WheelCount()),
        profile_(std::move(profile)),
        thresholds_(thresholds),
        reader_(*profile_),
        tip_(*profile_),
        hits_(*profile_),
        struts_(*profile_),
        diagnosis_(*profile_),
        haul_(*profile_, thresholds_, reader_.Now()),
        name_checksum_(Checksum(profile_->name)),
        source_checksum_(Checksum(profile_->source)) {
    Restart(period_s);
  }

  void Update(Estimate& estimate, RecordSink& sink) {
    if ((estimate.flags & flag::kImplausible) != 0) [[unlikely]] {
      // The rows that led up to it are no better.
      short_.Clear();
      haul_.Restart();
    } else {
      short_.Add(estimate);
      if (short_.count == samples_per_short_ || estimate.time_ns >= short_due_ns_) [[unlikely]]
        CloseShort(estimate, sink);
    }
    estimate.ltr_predicted = outputs_.ltr_predicted;
    estimate.time_to_lift_s = outputs_.time_to_lift_s;
    estimate.payload_kg = outputs_.payload_kg;
    estimate.payload_offset_x_m = outputs_.payload_offset_x_m;
    estimate.payload_offset_y_m = outputs_.payload_offset_y_m;
    estimate.rollover_level = outputs_.rollover_level;
    estimate.haul_state = outputs_.haul_state;
  }

  void Restart(double period_s) {
    period_s_ = period_s;
    samples_per_short_ = std::max(1, static_cast<int>(std::lround(monitor::kShortIntervalS / period_s)));
    short_.Clear();
    short_due_ns_ = kNotDue;
  }

  void Flush(RecordSink& sink) {
    Stamp stamp(*this, sink);
    hits_.Flush(stamp);
    overturn_.Flush(reader_.Now(), rollover_.Level(), stamp);
    if (!overturn_.IsOverturned()) rollover_.Clear(reader_.Now().time_ns, stamp);
    haul_.Flush(stamp);
    Publish();
  }

  void FallSilent(RecordSink& sink) {
    if (rollover_.Level() == RolloverLevel::kNone || std::exchange(silent_, true)) return;
    Stamp(*this, sink)
        .OnEvent({.time_ns = reader_.Now().time_ns,
                  .kind = EventKind::kSilentAtRisk,
                  .severity = Severity::kWarning,
                  .value = rollover_.SmoothedLtr()});
  }

  void SetThresholds(const MonitorThresholds& thresholds) { thresholds_ = thresholds; }

  [[nodiscard]] std::string Save() const {
    std::ostringstream bytes;
    cereal::PortableBinaryOutputArchive archive(bytes);
    archive(name_checksum_, static_cast<std::uint32_t>(profile_->WheelCount()), source_checksum_, *this);
    return monitor::Seal(bytes.view());
  }

  /// New units with these settings and that state.
  [[nodiscard]] std::unique_ptr<Units> Restored(std::string_view saved) const {
    std::istringstream bytes{std::string(monitor::Unseal(saved))};
    auto units = std::make_unique<Units>(profile_, thresholds_, period_s_);
    try {
      cereal::PortableBinaryInputArchive archive(bytes);
      std::uint32_t name_checksum = 0;
      std::uint32_t wheel_count = 0;
      std::uint32_t source_checksum = 0;
      archive(name_checksum, wheel_count, source_checksum);
      if (name_checksum != name_checksum_ || wheel_count != profile_->WheelCount()) {
        throw InputError(
            fmt::format("the monitors' saved state is of another truck than {}", profile_->name));
      }
      archive(*units);
      if (source_checksum != source_checksum_) units->haul_.ForgetTare(*profile_);
    } catch (const cereal::Exception&) {
      throw InputError("the monitors' saved state is incomplete");
    }
    units->Publish();
    return units;
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(silent_, recent_flags_, reader_, rollover_, tip_, overturn_, hits_, struts_, diagnosis_, inputs_,
            haul_);
  }

  /// What Update() touches within a batch or two. The rest changes only a few times a second.
  void MapMemory(MemoryMap& map) const {
    map.AddBytes(this, sizeof(*this) - sizeof(HaulCycle) - sizeof(monitor::PayloadPolicy));
    map.Add(short_.wheels);
    map.Add(long_.wheels);
    hits_.MapMemory(map);
    struts_.MapMemory(map);
  }

 private:
  static constexpr std::int64_t kNotDue = std::numeric_limits<std::int64_t>::max();

  /// Gives each event its position and the flags of the last second or so, which is what decided it.
  class Stamp final : public RecordSink {
   public:
    Stamp(const Units& units, RecordSink& sink) : units_(&units), sink_(&sink) {}

    void OnEvent(const Event& event) override {
      const monitor::Moment& now = units_->reader_.Now();
      Event stamped = event;
      stamped.flags = now.flags | units_->long_.flags | units_->recent_flags_[0] | units_->recent_flags_[1];
      stamped.position = now.position;
      sink_->OnEvent(stamped);
    }

    void OnCycle(const HaulCycle& cycle) override {
      HaulCycle described = cycle;
      units_->diagnosis_.Describe(described);
      sink_->OnCycle(described);
    }

   private:
    const Units* units_;
    RecordSink* sink_;
  };

  void Interrupt() {
    long_.Clear();
    long_s_ = 0;
    rollover_.Restart();
    hits_.Restart();
  }

  /// Closes the short interval over the time since the last one, so that lost rows do not slow the clock.
  void CloseOverElapsedTime(const Estimate& last) {
    const double counted_s = short_.count * period_s_;
    const double elapsed_s =
        (static_cast<double>(last.time_ns) - static_cast<double>(reader_.Now().time_ns)) / 1e9;
    const bool gap = std::abs(elapsed_s) > kTuning.longest_step_s + 2 * period_s_;
    const bool interrupted = short_due_ns_ == kNotDue || gap;
    const double duration_s =
        interrupted ? counted_s : std::max(counted_s, period_s_ * std::rint(elapsed_s / period_s_));
    short_.Close(last, static_cast<float>(duration_s / short_.count));
    if (interrupted) {
      Interrupt();
      // A bucket's weight drifts as the gas cools, so it must not wait for a warm-up. A truck that stands
      // and has missed no samples needs none.
      // Nor does a moving truck's load change in a radio's dropout, and those may come too often to weigh
      // between.
      constexpr double kDropoutS = 2;
      const bool dropout = gap && reader_.Now().moving_s > 0 && elapsed_s > 0 && elapsed_s < kDropoutS;
      if (!dropout && (gap || reader_.Now().moving_s > 0)) haul_.Restart();
      if (elapsed_s > kTuning.fix_age_s) reader_.ForgetPosition();
      if (elapsed_s > counted_s && elapsed_s < kTuning.brief_gap_s)
        haul_.Bridge(short_, static_cast<float>(elapsed_s - counted_s));
    }
    const auto step_ns = static_cast<std::int64_t>(1e9 * period_s_ * (samples_per_short_ - 0.5));
    short_due_ns_ = std::min(last.time_ns, kNotDue - step_ns - 1) + step_ns;
  }

  [[gnu::noinline]] void CloseShort(const Estimate& last, RecordSink& outer_sink) {
    Stamp sink(*this, outer_sink);
    silent_ = false;
    CloseOverElapsedTime(last);
    reader_.Read(short_, last);
    const monitor::Moment& now = reader_.Now();
    if (!profile_->IsBench()) {
      haul_.TakeShort(short_);
      tip_.Update(now, rollover_.SmoothedLtr(), haul_, thresholds_, sink);
      rollover_.HoldAtLeast(overturn_.IsOverturned() ? RolloverLevel::kWarning : tip_.Level());
      rollover_.Update(short_, thresholds_, sink);
      overturn_.Update(now, last, sink);
      hits_.Update(short_, thresholds_, sink);
    }
    struts_.CountEndStops(short_, std::abs(rollover_.SmoothedLtr()) > kTuning.turn_ltr || now.IsBodyUp());
    long_.Add(short_);
    long_s_ += short_.duration_s;
    if (long_s_ + short_.duration_s / 2 > monitor::kLongIntervalS) CloseLong(last, sink);
    short_.Clear();
    Publish();
  }

  void CloseLong(const Estimate& last, RecordSink& sink) {
    long_.Close(last, long_s_ / static_cast<float>(long_.count));
    struts_.Update(long_, thresholds_, sink);
    if (!profile_->IsBench()) {
      // The struts of a truck that lies on its side weigh nothing real.
      if (overturn_.IsOverturned()) haul_.Restart();
      haul_.TakeLong(long_, sink);
      const bool driving = reader_.Now().IsUnderWay() && (long_.flags & flag::kWarmingUp) == 0;
      inputs_.Update(long_, last.rejected_signals, driving, sink);
      if (driving && struts_.AllRead()) diagnosis_.Update(long_, last.vehicle, thresholds_, sink);
    }
    recent_flags_ = {long_.flags, recent_flags_[0]};
    long_.Clear();
    long_s_ = 0;
  }

  void Publish() {
    outputs_ = {.ltr_predicted = rollover_.PredictedLtr(),
                .time_to_lift_s = rollover_.TimeToLiftS(),
                .payload_kg = haul_.PayloadKg(),
                .payload_offset_x_m = reader_.Now().offset_x_m,
                .payload_offset_y_m = reader_.Now().offset_y_m,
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
  std::int64_t short_due_ns_ = kNotDue;  ///< kNotDue for the first interval after a restart.
  monitor::Interval short_;

  monitor::Interval long_;
  float long_s_ = 0;
  double period_s_ = 0;
  std::array<Flags, 2> recent_flags_{};  ///< Of the last long intervals.
  bool silent_ = false;                  ///< Its silence has been reported.
  std::shared_ptr<const Profile> profile_;
  MonitorThresholds thresholds_;
  monitor::MomentReader reader_;
  monitor::RolloverMonitor rollover_;
  monitor::TipMonitor tip_;
  monitor::OverturnMonitor overturn_;
  monitor::HitDetector hits_;
  monitor::StrutHealthMonitor struts_;
  monitor::StrutDiagnosis diagnosis_;
  monitor::InputDiagnosis inputs_;
  monitor::CycleTracker haul_;
  std::uint32_t name_checksum_;
  std::uint32_t source_checksum_;
};

Monitors::Monitors(std::shared_ptr<const Profile> profile, const MonitorThresholds& thresholds,
                   double period_s)
    : units_(std::make_unique<Units>(std::move(profile), thresholds, period_s)) {}
Monitors::Monitors(Monitors&&) noexcept = default;
Monitors& Monitors::operator=(Monitors&&) noexcept = default;
Monitors::~Monitors() = default;

STRUTD_HOT void Monitors::Update(Estimate& estimate, RecordSink& sink) {
  MemoryMap::FetchSome();
  units_->Update(estimate, sink);
}
void Monitors::Restart(double period_s) { units_->Restart(period_s); }
void Monitors::MapMemory(MemoryMap& map) const { units_->MapMemory(map); }
void Monitors::Flush(RecordSink& sink) { units_->Flush(sink); }
void Monitors::FallSilent(RecordSink& sink) { units_->FallSilent(sink); }
void Monitors::SetThresholds(const MonitorThresholds& thresholds) { units_->SetThresholds(thresholds); }
std::string Monitors::Save() const { return units_->Save(); }
void Monitors::Restore(std::string_view saved) { units_ = units_->Restored(saved); }

}  // namespace strutd
