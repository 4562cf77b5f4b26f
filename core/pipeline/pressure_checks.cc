#include "core/pipeline/pressure_checks.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/model/gas.h"
#include "core/pipeline/limits.h"
#include "core/pipeline/timeline.h"

namespace strutd {
namespace {

/// About a radian of wheel hop: a trend says little beyond that.
constexpr double kTrendLifeS = 0.02;
/// A trend is the mean over this long, since at a high rate one change is mostly noise.
constexpr double kTrendSpanS = 0.008;
/// No strut changes its pressure by more than this share in the life of a trend; a step in the data can.
constexpr float kMaxCoastShare = 0.2F;
/// At a low rate, a few lost readings outlast the longest gap that is bridged.
constexpr std::int64_t kLeastPatience = 4;

/// Of full scale: no converter has fewer than 7 bits.
constexpr float kCoarsestShare = 1.0F / 128;

/// From this many repeats on, a reading is compared with the others.
constexpr int kWatchedRepeats = 8;
/// A sensor that does not dither stands still whenever its seal sticks, and gets longer.
constexpr float kCoarseFrozenS = 1;
/// How far the other strut of an axle must move to show a still reading wrong: in that sensor's steps, in
/// noises, and, unless the sensor dithers, as a share of the pressure, which is more than friction can hold.
constexpr float kContradictingSteps = 10;
constexpr float kContradictingNoises = 20;
constexpr float kContradictingShare = 0.05F;
/// A bucket may load one axle and hardly touch another.
constexpr float kOtherAxleFactor = 8;
constexpr float kShakenAboveMps = 1;
/// Of the charge pressure, with room for a warm strut. A topped-out strut's pressure does stand still.
constexpr double kToppedOutShare = 1.15;

}  // namespace

PressureChecks::PressureChecks(const Profile& profile)
    : groups_((profile.WheelCount() + kFourLanes - 1) / kFourLanes),
      saturated_pa_(static_cast<float>(kSaturatedShareOfFullScale * profile.sensor.full_scale_pa)),
      wheels_(~std::uint32_t{0} >> (32 - profile.WheelCount())),
      awaited_(wheels_),
      full_scale_pa_(static_cast<float>(profile.sensor.full_scale_pa)),
      // No sensor resolves less than a 16-bit step.
      noise_pa_(std::max(static_cast<float>(profile.sensor.noise_pa), full_scale_pa_ / 65536)) {
  channels_.reserve(profile.WheelCount());
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    const Strut& strut = profile.StrutOf(wheel);
    const std::size_t sensor = profile.SensorWheel(wheel);
    const SensorCorrection correction =
        sensor < profile.corrections.size() ? profile.corrections[sensor] : SensorCorrection{};
    const double travel_m = profile.IsBench() ? strut.stroke_m / 2 : profile.axles[wheel / 2].static_travel_m;
    Group& group = groups_[wheel / kFourLanes];
    const std::size_t i = wheel % kFourLanes;
    group.sensor[i] = sensor;
    group.gain[i] = static_cast<float>(correction.gain);
    group.offset_pa[i] = static_cast<float>(correction.offset_pa + profile.SensorZeroPa());
    group.lowest_pa[i] = static_cast<float>(kLowestShareOfCharge * strut.charge_pressure_pa);
    channels_.push_back({
        .habits = SensorHabits(noise_pa_, group.habits, i),
        .resting_pa =
            static_cast<float>(SettledPressurePa(strut, profile.oil, travel_m, profile.temperature_c)),
        .topped_out_pa = static_cast<float>(kToppedOutShare * strut.charge_pressure_pa),
    });
  }
}

void PressureChecks::Restart(double period_s) {
  const bool same_rate = period_s_ == static_cast<float>(period_s);
  period_s_ = static_cast<float>(period_s);
  max_leap_ = static_cast<float>(MaxPressureLeap(std::min(period_s, 0.1)));
  trend_decay_ = static_cast<float>(std::exp(-period_s / kTrendLifeS));
  trend_follow_ = static_cast<float>(std::min(period_s / kTrendSpanS, 1.0));
  patience_ = std::max(kLeastPatience, static_cast<std::int64_t>(Timeline::kMaxBridgedS / period_s));
  for (Group& group : groups_) {
    group.last_pressure_pa = FourFloats{} + kMissing;
    group.trend_pa = FourFloats{};
    group.unread = FourFloats{} + 2e9F;  // So long ago that the next change makes no trend.
  }
  for (Channel& channel : channels_) {
    if (!same_rate) channel.habits.ForgetTiming();
  }
  studied_ = true;
}

float PressureChecks::ReadingPa(std::size_t wheel, std::span<const float> row) const {
  return row[groups_[wheel / kFourLanes].sensor[wheel % kFourLanes]];
}

float PressureChecks::ChangePa(std::size_t wheel, std::span<const float> row) const {
  return ReadingPa(wheel, row) - groups_[wheel / kFourLanes].last_reading_pa[wheel % kFourLanes];
}

float PressureChecks::CalibratedPa(std::size_t wheel, float reading_pa) const {
  const Group& group = groups_[wheel / kFourLanes];
  return group.gain[wheel % kFourLanes] * reading_pa + group.offset_pa[wheel % kFourLanes];
}

bool PressureChecks::Check(std::span<const float> row, int periods, EstimatorInput& input) {
  now_ += periods;
  input.guessed = false;
  input.unread = 0;
  input.any_flags = 0;
  awaited_ = wheels_;
  for (std::uint32_t rest = wheels_ & ~TakeOrdinary(row, periods, input); rest != 0; rest &= rest - 1) {
    const int wheel = std::countr_zero(rest);
    input.any_flags |= input.flags[wheel] = TakeAny(wheel, row, periods, input);
    if ((input.flags[wheel] & flag::kSensorFault) != 0) awaited_ &= ~(1U << wheel);
  }
  return (input.any_flags & flag::kGap) != 0;
}

std::uint32_t PressureChecks::TakeOrdinary(std::span<const float> row, int periods, EstimatorInput& input) {
  std::uint32_t taken = 0;
  for (std::size_t wheel = 0; Group & group : groups_) {
    const FourFloats reading_pa = group.ReadingsPa(row);
    const FourFloats pressure_pa = group.gain * reading_pa + group.offset_pa;
    const FourFloats change_pa = reading_pa - group.last_reading_pa;
    const FourFloats size_pa = Magnitude(change_pa);
    const FourFloats unread = group.unread + static_cast<float>(periods);
    const FourInts ordinary = (unread == 1) & (reading_pa < saturated_pa_) & (pressure_pa > group.lowest_pa) &
                              (pressure_pa <= max_leap_ * group.last_pressure_pa) &
                              (group.last_pressure_pa <= max_leap_ * pressure_pa) &
                              group.habits.IsOrdinary(size_pa, noise_pa_) &
                              ((size_pa > 0) | (group.habits.repeats < kWatchedRepeats - 1));
    group.habits.Count(size_pa, ordinary);
    group.habits.unheard = ordinary ? FourFloats{} : group.habits.unheard + static_cast<float>(periods);
    group.unread = ordinary ? FourFloats{} : unread;
    group.last_reading_pa = ordinary ? reading_pa : group.last_reading_pa;
    group.last_pressure_pa = ordinary ? pressure_pa : group.last_pressure_pa;
    group.trend_pa += ordinary ? trend_follow_ * (change_pa - group.trend_pa) : FourFloats{};
    StoreFour(ordinary ? pressure_pa : LoadFour<FourFloats>(&input.pressure_pa[wheel]),
              &input.pressure_pa[wheel]);
    StoreFour(LoadFour<FourInts>(&input.flags[wheel]) & ~ordinary, &input.flags[wheel]);
    taken |= BitsOf(ordinary) << wheel;
    wheel += kFourLanes;
  }
  return taken;
}

[[gnu::noinline]] Flags PressureChecks::TakeAny(std::size_t wheel, std::span<const float> row, int periods,
                                                EstimatorInput& input) {
  Group& group = groups_[wheel / kFourLanes];
  const std::size_t i = wheel % kFourLanes;
  const float reading_pa = ReadingPa(wheel, row);
  const float pressure_pa = CalibratedPa(wheel, reading_pa);
  const bool in_range = reading_pa < saturated_pa_ && pressure_pa > group.lowest_pa[i];
  const float last_pa = periods == 1 ? group.last_pressure_pa[i] : kMissing;
  group.last_pressure_pa[i] = in_range ? pressure_pa : kMissing;
  if (pressure_pa > max_leap_ * last_pa || last_pa > max_leap_ * pressure_pa)
    return std::isfinite(reading_pa) ? flag::kOutOfRange : flag::kSensorFault;
  if (in_range) return TakeGood(wheel, reading_pa, pressure_pa, input);
  return std::isnan(reading_pa) ? TakeBlank(wheel, input) : TakeBad(wheel, reading_pa, input);
}

Flags PressureChecks::TakeGood(std::size_t wheel, float reading_pa, float pressure_pa,
                               EstimatorInput& input) {
  Group& group = groups_[wheel / kFourLanes];
  const std::size_t i = wheel % kFourLanes;
  SensorHabits& habits = channels_[wheel].habits;
  const float change_pa = reading_pa - group.last_reading_pa[i];
  group.last_reading_pa[i] = reading_pa;
  const bool was_steady = habits.IsSteady();
  const SensorHabits::News news = habits.Take(std::abs(change_pa));
  studied_ |= !was_steady || !habits.IsSteady();
  if (news == SensorHabits::News::kRepeat) {
    Guess(wheel, input);
    return follows_trends_ ? flag::kGap : 0;
  }
  input.pressure_pa[wheel] = pressure_pa;
  const float periods = group.unread[i];
  group.unread[i] = 0;
  // The first reading has no trend.
  const float trend_pa = std::isnan(change_pa) ? 0 : change_pa / periods;
  group.trend_pa[i] += std::min(periods * trend_follow_, 1.0F) * (trend_pa - group.trend_pa[i]);
  if (habits.Repeats() >= kWatchedRepeats && IsFrozen(wheel, input)) return flag::kSensorFault;
  return news == SensorHabits::News::kLeap ? flag::kGap : 0;
}

Flags PressureChecks::TakeBlank(std::size_t wheel, EstimatorInput& input) {
  SensorHabits& habits = channels_[wheel].habits;
  const float last_reading_pa = groups_[wheel / kFourLanes].last_reading_pa[wheel % kFourLanes];
  if (std::isnan(last_reading_pa)) return TakeBad(wheel, kMissing, input);
  const bool only_changes = !Streams();
  const bool overdue = habits.IsOverdue(patience_);
  // The first blank of a sensor that has long been in every row is no habit of the feed.
  constexpr float kLongS = 1;
  const bool unheard_of =
      habits.IsPlain() && !habits.WasEverSkipped() && static_cast<float>(now_) * period_s_ > kLongS;
  habits.Skip(only_changes);
  if (unheard_of) return flag::kSensorFault;
  if (only_changes && (overdue || Traits().coarse_step_pa > 0)) {
    input.pressure_pa[wheel] = CalibratedPa(wheel, last_reading_pa);
    return habits.Repeats() >= kWatchedRepeats && IsFrozen(wheel, input) ? flag::kSensorFault : 0;
  }
  // A blank does not mend a fault.
  if (const Flags fault = input.flags[wheel] & flag::kBadReading; overdue || fault != 0) {
    return overdue ? flag::kSensorFault : fault;
  }
  Guess(wheel, input);
  return flag::kGap;
}

Flags PressureChecks::TakeBad(std::size_t wheel, float reading_pa, EstimatorInput& input) {
  Channel& channel = channels_[wheel];
  if (reading_pa >= saturated_pa_ && reading_pa < kImpossibleShareOfFullScale * full_scale_pa_) {
    input.pressure_pa[wheel] = CalibratedPa(wheel, full_scale_pa_);
  } else if (input.pressure_pa[wheel] == 0) {
    input.pressure_pa[wheel] = channel.resting_pa;
  }
  if (!std::isfinite(reading_pa)) return flag::kSensorFault;
  channel.habits.Hear();
  return flag::kOutOfRange;
}

void PressureChecks::Guess(std::size_t wheel, EstimatorInput& input) {
  Group& group = groups_[wheel / kFourLanes];
  const std::size_t i = wheel % kFourLanes;
  input.unread |= 1U << wheel;
  group.last_pressure_pa[i] = kMissing;
  if (!follows_trends_) return;
  const float limit_pa = kMaxCoastShare * (1 - trend_decay_) * input.pressure_pa[wheel];
  const float trend_pa = std::clamp<float>(+group.trend_pa[i], -limit_pa, limit_pa);
  input.pressure_pa[wheel] += trend_pa;
  group.trend_pa[i] = trend_pa * trend_decay_;
}

void PressureChecks::Coast(EstimatorInput& input) {
  input.guessed = true;
  for (std::size_t wheel = 0; wheel < channels_.size(); ++wheel) {
    if ((input.flags[wheel] & flag::kBadReading) == 0) Guess(wheel, input);
  }
}

float PressureChecks::Span::Widen(float value) {
  low = std::min(low, value);
  high = std::max(high, value);
  return high - low;
}

/// Standing still is no fault, since a quiet or coarse sensor on a parked truck does so for minutes. It takes
/// something that contradicts it.
bool PressureChecks::IsFrozen(std::size_t wheel, const EstimatorInput& input) {
  Channel& channel = channels_[wheel];
  const SensorHabits& habits = channel.habits;
  if (const std::int64_t watched = std::exchange(channel.still_for, habits.Repeats());
      watched >= habits.Repeats() && habits.Repeats() < HabitLanes::kMostRepeats) {
    channel.partner = channel.other_axles = {};
    channel.frozen = false;
  }
  if (channel.frozen) return true;

  const auto sound_pa = [&input](std::size_t other) {
    return (input.flags[other] & flag::kBadReading) == 0 && input.pressure_pa[other] > 0
               ? input.pressure_pa[other]
               : kMissing;
  };
  const std::size_t partner = std::min(wheel ^ 1, channels_.size() - 1);
  float others_pa = 0;
  for (std::size_t other = 0; other < channels_.size(); ++other) {
    if (other / 2 != wheel / 2) others_pa += sound_pa(other) / static_cast<float>(channels_.size() - 2);
  }
  const float moved_pa = std::max(channel.partner.Widen(sound_pa(partner)),
                                  channel.other_axles.Widen(others_pa) / kOtherAxleFactor);

  // One that has never moved is taken to be like its partner.
  const SensorHabits& model = std::isfinite(habits.SmallestChangePa()) ? habits : channels_[partner].habits;
  constexpr std::int64_t kUsualRests = 3;
  const float still_s = static_cast<float>(habits.Repeats()) * period_s_;
  if (habits.Repeats() < kMinFrozenSamples || still_s < (model.Dithers() ? kFrozenS : kCoarseFrozenS) ||
      (habits.Repeats() < kUsualRests * habits.LastRest() && still_s < kUsualRests * kCoarseFrozenS)) {
    return false;
  }
  const float pressure_pa = input.pressure_pa[wheel];
  const float step_pa = std::isfinite(model.SmallestChangePa()) ? model.SmallestChangePa() : 0;
  const bool left_behind =
      pressure_pa > channel.topped_out_pa &&
      moved_pa > std::max({kContradictingSteps * step_pa, kContradictingNoises * noise_pa_,
                           model.Dithers() ? 0 : kContradictingShare * pressure_pa});
  // A quiet sensor comes to rest by single steps.
  constexpr float kAbruptSteps = 3;
  const bool stopped_dead = habits.LastRest() == 0 && habits.LastChangePa() > kAbruptSteps * step_pa;
  channel.frozen =
      left_behind || (habits.Dithers() && (stopped_dead || std::abs(input.speed_mps) > kShakenAboveMps));
  return channel.frozen;
}

bool PressureChecks::Streams() const {
  return std::ranges::any_of(channels_, [](const Channel& channel) { return channel.habits.Streams(); });
}

std::uint32_t PressureChecks::ReadIn(std::span<const float> row) const {
  std::uint32_t read = 0;
  for (std::size_t wheel = 0; const Group& group : groups_) {
    read |= BitsOf(group.ReadingsPa(row) >= -HabitLanes::kInfinity) << wheel;
    wheel += kFourLanes;
  }
  return read & wheels_;
}

bool PressureChecks::IsRepeat(std::span<const float> row) const {
  for (std::size_t wheel = 0; wheel < channels_.size(); ++wheel) {
    if (std::abs(ChangePa(wheel, row)) > 0) return false;
  }
  return true;
}

[[gnu::noinline]] bool PressureChecks::EndsStillness(std::span<const float> row) const {
  // A dead band is crossed by little more than its width.
  constexpr float kCrossingSteps = 2.5F;
  const float crossing_pa = kCrossingSteps * Traits().coarse_step_pa;
  const bool only_changes = !Streams();
  std::size_t unchanged = 0;
  std::size_t crossed = 0;
  std::size_t changed = 0;
  for (std::size_t wheel = 0; wheel < channels_.size(); ++wheel) {
    const float change_pa = std::abs(ChangePa(wheel, row));
    // A sensor that dithers repeats itself by chance.
    unchanged += (change_pa == 0 && !channels_[wheel].habits.Dithers()) ||
                 (only_changes && std::isnan(ReadingPa(wheel, row)));
    changed += change_pa > 0;
    crossed += change_pa > 0 && change_pa < crossing_pa;
  }
  return unchanged > 0 && (changed > 0 || crossing_pa > 0) && (unchanged >= changed || crossed == changed);
}

[[gnu::noinline]] SensorTraits PressureChecks::Traits() const {
  SensorTraits traits;
  // In a feed of changes, a sensor is as slow as the truck is calm.
  const bool streams = Streams();
  for (const Channel& channel : channels_) {
    const SensorHabits& habits = channel.habits;
    traits.coarse_step_pa = std::max(traits.coarse_step_pa, habits.CoarseStepPa());
    const float suspected_pa =
        habits.SuspectedStepPa() < kCoarsestShare * full_scale_pa_ ? habits.SuspectedStepPa() : 0;
    traits.suspected_step_pa = std::max({traits.suspected_step_pa, traits.coarse_step_pa, suspected_pa});
    traits.shortest_interval_s =
        std::max(traits.shortest_interval_s, period_s_ * (streams ? habits.ShortestInterval() : 1));
    traits.mean_interval_s =
        std::max(traits.mean_interval_s, period_s_ * (streams ? habits.MeanInterval() : 1));
  }
  return traits;
}

}  // namespace strutd
