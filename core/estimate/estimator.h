#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "core/estimate/estimate.h"
#include "core/estimate/method.h"
#include "core/memory_map.h"
#include "core/model/profile.h"

namespace strutd {

/// Below this rate the wheels' own motion (about 8 Hz) aliases, and loads leave out their inertia.
inline constexpr double kQuasiStaticBelowHz = 40.0;

struct EstimatorSetup {
  std::shared_ptr<const Profile> profile;
  double period_s = 0;
  int lag_samples = 0;  ///< The look-ahead, rounded down to whole periods.
  /// A sensor reports at less than kQuasiStaticBelowHz, however often its value is repeated.
  bool slow_readings = false;

  [[nodiscard]] bool IsQuasiStatic() const { return slow_readings || period_s * kQuasiStaticBelowHz > 1.0; }
};

/// A sample on an even time grid, made safe.
struct EstimatorInput {
  /// Absolute, calibrated, finite and positive. A wheel with a bad reading holds its last good one, or full
  /// scale if it is saturated.
  WheelValues pressure_pa{};
  WheelFlags flags{};
  Flags any_flags = 0;      ///< The union of `flags`.
  bool guessed = false;     ///< No sample exists, and these pressures only carry the trend on.
  float temperature_c = 0;  ///< Always finite.
  float speed_mps = kMissing;
  float lateral_mps2 = kMissing;
  AuxiliaryInputs auxiliary{};
  /// As a mask, the sound wheels that have no new reading. Their pressures are guesses.
  std::uint32_t unread = 0;
};

/// Turns evenly spaced pressures into loads. Step() neither allocates nor throws.
class Estimator {
 public:
  virtual ~Estimator() = default;

  /// Forgets the past, and assumes that the truck has stood at `first`. Step(first) follows.
  virtual void Reset(const EstimatorInput& first) = 0;

  /// Takes the newest sample and describes the instant `lag_samples` before it. `out` arrives with that
  /// instant's inputs and wheel flags. Step() writes load, load_sd, force, travel and speed, and adds its own
  /// wheel flags. The pipeline derives the LTRs and wheel lift from the loads.
  virtual void Step(const EstimatorInput& newest, Estimate& out) = 0;

  /// How long after Reset() estimates are flagged as warming up.
  [[nodiscard]] virtual double WarmUpS() const = 0;

  /// What it has learned of the truck, which Reset() keeps, in a versioned format. Empty if it learns
  /// nothing.
  [[nodiscard]] virtual std::string Save() const { return {}; }
  /// Throws InputError, and changes nothing, if `saved` is damaged or does not fit the profile.
  virtual void Restore(std::string_view /*saved*/) {}

  /// Adds the state that Step() touches. It only serves speed.
  virtual void MapMemory(MemoryMap& /*map*/) const {}
};

[[nodiscard]] std::unique_ptr<Estimator> MakeEstimator(Method method, const EstimatorSetup& setup);

}  // namespace strutd
