#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "core/estimate/method.h"

namespace strutd::client {

/// A group of the members of Estimate. The values are those of strutd.v1.Field.
enum class Field {
  kLoad = 1,
  kLtr = 2,
  kRolloverLevel = 3,
  kLoadSd = 4,
  kStrut = 5,  ///< Force, travel and speed.
  kAxleLtr = 6,
  kWheelFlags = 7,
  kRolloverPrediction = 8,
  kPayload = 9,
  kLateralAcceleration = 10,
  kSlope = 11,  ///< Grade and crossfall.
  kStabilityMargin = 12,
  kPosition = 13,
};

[[nodiscard]] std::vector<Field> AllFields();

/// What a reader wants of a vehicle's estimates.
struct Output {
  /// Empty means load, LTR and rollover level. Time and flags always come; other members of an Estimate keep
  /// their defaults.
  std::vector<Field> fields{};
  /// Rows a second, or 0 for a row a sample. A thinned row keeps its interval's peak LTR and smallest loads.
  double rate_hz = 0;
};

/// How a sender wants a vehicle estimated. What is left out is the daemon's choice.
struct VehicleSettings {
  std::string profile{};      ///< The name of one that the daemon has; not needed for a configured vehicle.
  double sample_rate_hz = 0;  ///< Nominal, from 1 to 2000. A rollover warning needs at least 10.
  std::optional<Method> method{};
  std::optional<double> lookahead_s{};
  Output output{};
  /// Discards what the daemon knows of the vehicle from earlier senders, as a new recording should.
  bool restart = false;
};

/// A vehicle as the daemon runs it.
struct VehicleDescription {
  std::string id;
  std::string profile;
  std::vector<std::string> wheel_names;
  std::size_t axle_count = 0;  ///< 0 for a strut on a bench.
  Method method = Method::kObserver;
  double lookahead_s = 0;
};

}  // namespace strutd::client
