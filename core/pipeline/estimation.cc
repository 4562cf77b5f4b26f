#include "core/pipeline/estimation.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "core/estimate/shared_cache.h"
#include "core/input_error.h"
#include "core/pipeline/limits.h"
#include "core/vector_code.h"

namespace strutd {
namespace {

/// How long after a gap the smoothers still lean on the samples made up for it.
constexpr double kGapSettlingS = 0.1;
/// The period of kMinSampleRateHz, which a measured one may exceed a little.
constexpr double kLongestPeriodS = 1.05 / kMinSampleRateHz;
/// Rounding errs by 0.29 of a step, and a dead band by up to 0.58 of its width. No filter softens either.
constexpr double kNoisePerStep = 0.7;
/// A soft strut moves so far within a step of this share of its pressure that wheel hop hides in it.
constexpr double kHopHidingShare = 0.02;
/// The body's state outlives an outage this short, and then half a bounce finds the struts and the weight
/// again.
constexpr double kBriefOutageS = 2;
constexpr double kStrutWarmUpS = 0.5;

/// No tray holds more, and no tyre survives a greater share of that truck's weight.
constexpr double kMostRatedPayloads = 2.5;
constexpr float kMostWeightOnOneWheel = 1.25F;
/// Longer than a bucket's impact, or a bounce.
constexpr double kWeighingS = 1;

float HeaviestN(const Profile& profile) {
  double payload_n = kMostRatedPayloads * profile.payload.rated_kg * kGravityMps2;
  // With no rating, it is what the struts could carry with full scale on their whole bores.
  for (std::size_t wheel = 0; profile.payload.rated_kg == 0 && wheel < profile.WheelCount(); ++wheel)
    payload_n += profile.sensor.full_scale_pa * CircleAreaM2(profile.StrutOf(wheel).bore_m);
  return static_cast<float>(profile.EmptyMassKg() * kGravityMps2 + payload_n);
}

/// A copy of the profile with this noise, to half an octave, so that vehicles share it and its tables.
std::shared_ptr<const Profile> WithMoreNoise(const std::shared_ptr<const Profile>& profile, double noise_pa) {
  struct Copy {
    std::shared_ptr<const Profile> original;  // Its address is the key in the cache.
    Profile profile;
  };
  static SharedCache<std::pair<const Profile*, double>, Copy> cache;
  const double rounded_pa = std::exp2(std::round(2 * std::log2(noise_pa)) / 2);
  const std::shared_ptr<const Copy> shared = cache.Get({profile.get(), rounded_pa}, [&] {
    auto copy = std::make_shared<Copy>(Copy{profile, *profile});
    copy->profile.sensor.noise_pa = rounded_pa;
    return copy;
  });
  return {shared, &shared->profile};
}

}  // namespace

Estimation::Estimation(std::shared_ptr<const Profile> profile, const PipelineOptions& options,
                       Timeline& timeline)
    : axle_count_(profile->axles.size()),
      lifted_below_n_(static_cast<float>(kLiftedShare * profile->EmptyMassKg() * kGravityMps2 /
                                         static_cast<double>(profile->WheelCount()))),
      heaviest_n_(HeaviestN(*profile)),
      queue_(profile->WheelCount(), 0),
      monitors_(profile, options.thresholds, timeline.PeriodS()),
      profile_(std::move(profile)),
      method_(options.method),
      lookahead_s_(options.lookahead_s),
      setup_{profile_},
      timeline_(timeline) {
  estimate_.wheel_count = profile_->WheelCount();
  SetPeriod(timeline.PeriodS());
}

void Estimation::SetPeriod(double period_s) {
  feed_period_s_ = period_s;
  points_per_sample_ = static_cast<int>(std::ceil(period_s / kLongestPeriodS));
  setup_.period_s = period_s / points_per_sample_;
  setup_.lag_samples = static_cast<int>(lookahead_s_ / period_s + 1e-6);
  setup_.slow_readings = false;
  gap_settling_steps_ = static_cast<int>(std::ceil(kGapSettlingS / setup_.period_s));
  weight_follow_ = static_cast<float>(-std::expm1(-period_s / kWeighingS));
  queue_ = LookaheadQueue(estimate_.wheel_count, setup_.lag_samples);
  ReplaceEstimator();
}

void Estimation::ReplaceEstimator() {
  const std::unique_ptr<Estimator> old = std::exchange(estimator_, MakeEstimator(method_, setup_));
  try {
    if (old) estimator_->Restore(old->Save());
  } catch (const InputError&) {
    // What the old one had learned was unsound, so the new one starts from the profile.
    estimator_ = MakeEstimator(method_, setup_);
  }
}

void Estimation::Restore(std::optional<std::string_view> estimator, std::string_view monitors) {
  std::unique_ptr<Estimator> restored = MakeEstimator(method_, setup_);
  if (estimator) restored->Restore(*estimator);
  monitors_.Restore(monitors);
  estimator_ = std::move(restored);
}

void Estimation::Restart(const EstimatorInput& first, double outage_s) {
  const bool same_rate = timeline_.PeriodS() == feed_period_s_;
  const int unfinished_steps = warm_up_steps_;
  if (!same_rate) SetPeriod(timeline_.PeriodS());
  queue_.Reset(first, estimate_);
  monitors_.Restart(feed_period_s_);
  WarmUp(first);
  // Otherwise a link that drops out every second or two would never be weighed or warned for.
  if (same_rate && outage_s < kBriefOutageS) {
    warm_up_steps_ =
        std::max(unfinished_steps - static_cast<int>(outage_s / setup_.period_s),
                 setup_.lag_samples + static_cast<int>(std::ceil(kStrutWarmUpS / setup_.period_s)));
  }
  gap_steps_ = 0;
  weight_n_ = 0;
}

void Estimation::WarmUp(const EstimatorInput& first) {
  estimator_->Reset(first);
  warm_up_steps_ = setup_.lag_samples + static_cast<int>(std::ceil(estimator_->WarmUpS() / setup_.period_s));
}

[[gnu::noinline]] void Estimation::Suit(const SensorTraits& sensors, const EstimatorInput& newest) {
  // Each choice is made on the shortest interval and undone on the mean, so that it does not flutter.
  const auto is_slower = [&sensors](double period_s, bool was) {
    return (was ? sensors.mean_interval_s : sensors.shortest_interval_s) > period_s;
  };
  const bool too_slow = is_slower(kLongestPeriodS, (steady_flags_ & flag::kTooSlowToWarn) != 0);
  const auto pressures_pa = std::span(newest.pressure_pa).first(estimate_.wheel_count);
  const double mean_pa =
      std::reduce(pressures_pa.begin(), pressures_pa.end(), 0.0) / static_cast<double>(pressures_pa.size());
  const bool hides_hop =
      sensors.suspected_step_pa > (setup_.slow_readings ? 0.7 : 1) * kHopHidingShare * mean_pa;
  const bool slow = feed_period_s_ * kQuasiStaticBelowHz <= 1 &&
                    (hides_hop || is_slower(1.01 / kQuasiStaticBelowHz, setup_.slow_readings));
  const double noise_pa = std::hypot(profile_->sensor.noise_pa, kNoisePerStep * sensors.suspected_step_pa);
  const double used_pa = setup_.profile->sensor.noise_pa;
  constexpr double kNoiseTolerance = 1.6;
  const bool other_noise = noise_pa > kNoiseTolerance * used_pa || used_pa > kNoiseTolerance * noise_pa;

  if (slow != setup_.slow_readings || other_noise) {
    timeline_.CountSensorChange();
    if (other_noise)
      setup_.profile = sensors.suspected_step_pa > 0 ? WithMoreNoise(profile_, noise_pa) : profile_;
    setup_.slow_readings = slow;
    ReplaceEstimator();
    WarmUp(newest);
  }
  steady_flags_ = (setup_.IsQuasiStatic() ? flag::kQuasiStatic : 0) | (too_slow ? flag::kTooSlowToWarn : 0);
}

void Estimation::Advance(const GridPoint& point, const EstimatorInput& input, Flags flags,
                         PipelineSink& sink) {
  const GridPoint::Kind due = queue_.Shift(point, input, estimate_);
  estimator_->Step(input, estimate_);
  if (warm_up_steps_ > 0) {
    --warm_up_steps_;
    flags |= flag::kWarmingUp;
  }
  if (gap_steps_ > 0) {
    --gap_steps_;
    flags |= flag::kGap;
  }
  if (due == GridPoint::Kind::kMadeUp) return;
  estimate_.flags = flags | steady_flags_ | clock_flags_ | estimate_.wheel_flags[0] |
                    (estimate_.rejected_signals != 0 ? flag::kInputRejected : 0);
  if (!DeriveLoadTransfer()) [[unlikely]]
    Disown(input);
  monitors_.Update(estimate_, sink);
  if (due == GridPoint::Kind::kSample) sink.OnEstimate(estimate_);
}

inline bool Estimation::DeriveLoadTransfer() {
  // With both wheels in the air nothing is transferred.
  constexpr float kTinyN = 1e-3F;
  const auto wheels = static_cast<int>(2 * axle_count_);
  FourFloats sums_n{};
  FourFloats peaks_n{};
  FourInts flags{};
  bool plausible = std::isfinite(estimate_.force_n[0]);
  for (int wheel = 0; wheel < wheels; wheel += kFourLanes) {
    const FourInts present = FourInts{0, 1, 2, 3} < wheels - wheel;
    const FourFloats loads_n = present ? LoadFour<FourFloats>(&estimate_.load_n[wheel]) : FourFloats{};
    FourInts wheel_flags = LoadFour<FourInts>(&estimate_.wheel_flags[wheel]);
    if (const FourInts lifted = present & (loads_n < lifted_below_n_); BitsOf(lifted) != 0) [[unlikely]] {
      wheel_flags |= lifted & static_cast<int>(flag::kWheelLift);
      StoreFour(wheel_flags, &estimate_.wheel_flags[wheel]);
      plausible = plausible && BitsOf(loads_n < 0) == 0;
    }
    const FourFloats partners_n = __builtin_shufflevector(loads_n, loads_n, 1, 0, 3, 2);
    const FourFloats ltrs = (partners_n - loads_n) / (partners_n + loads_n + kTinyN);
    estimate_.axle_ltr[wheel / 2] = ltrs[0];
    estimate_.axle_ltr[wheel / 2 + 1] = ltrs[2];
    flags |= wheel_flags & present;
    sums_n += loads_n;
    peaks_n = loads_n > peaks_n ? loads_n : peaks_n;
  }
  if (BitsOf(flags != 0) != 0) estimate_.flags |= flags[0] | flags[1] | flags[2] | flags[3];
  const float left_n = sums_n[0] + sums_n[2];
  const float right_n = sums_n[1] + sums_n[3];
  const float total_n = right_n + left_n + kTinyN;
  estimate_.ltr = (right_n - left_n) / total_n;
  // Loads that are numbers and not negative also keep the LTR within 1.
  if (!plausible || !std::isfinite(total_n) || BitsOf(peaks_n > kMostWeightOnOneWheel * heaviest_n_) != 0)
    return false;
  weight_n_ += weight_n_ == 0 ? total_n : weight_follow_ * (total_n - weight_n_);
  return weight_n_ <= heaviest_n_;
}

/// The row is kept, since each sample is owed one, but with numbers that no consumer chokes on.
[[gnu::noinline]] void Estimation::Disown(const EstimatorInput& newest) {
  timeline_.CountImplausible();
  const auto tame = [](float& value, float low, float high) {
    value = std::isnan(value) ? 0 : std::clamp(value, low, high);
  };
  for (std::size_t wheel = 0; wheel < estimate_.wheel_count; ++wheel) {
    tame(estimate_.load_n[wheel], 0, heaviest_n_);
    tame(estimate_.force_n[wheel], -heaviest_n_, heaviest_n_);
    if (method_ == Method::kObserver) estimate_.load_sd_n[wheel] = heaviest_n_;
    if (!std::isfinite(estimate_.travel_m[wheel] + estimate_.speed_mps[wheel]))
      estimate_.travel_m[wheel] = estimate_.speed_mps[wheel] = 0;
    tame(estimate_.axle_ltr[wheel / 2], -1, 1);
  }
  tame(estimate_.ltr, -1, 1);
  estimate_.grade_percent = estimate_.crossfall_percent = estimate_.stability_margin = kMissing;
  if (std::isinf(estimate_.lateral_mps2)) estimate_.lateral_mps2 = kMissing;
  estimate_.flags |= flag::kImplausible;
  WarmUp(newest);
}

}  // namespace strutd
