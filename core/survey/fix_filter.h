#pragma once

#include <cstdint>
#include <optional>

#include "core/survey/pass.h"

namespace strutd::survey {

/// Picks the new and believable fixes out of a vehicle's held positions.
class FixFilter {
 public:
  struct Fix {
    Position position;
    std::int64_t time_ns = 0;
    double odometer_m = 0;
    bool continues = false;  ///< The truck drove here from the fix before.
  };

  /// Whether this is the last fix again, as it is in most samples.
  [[nodiscard]] bool Holds(const Position& position) const {
    return position.latitude_deg == held_.latitude_deg && position.longitude_deg == held_.longitude_deg;
  }
  /// For any other. `odometer_m` limits how far the truck can have gone, if it `has_speed`.
  [[nodiscard]] std::optional<Fix> Step(const Position& position, std::int64_t time_ns, double odometer_m,
                                        bool has_speed, PassSink& sink);

 private:
  void Drop(BadPosition reason, std::int64_t time_ns, PassSink& sink);

  Position held_;
  std::optional<Fix> accepted_;
  std::optional<Fix> doubted_;  ///< The last of a run of jumps that agree with each other.
  int doubted_count_ = 0;
  std::optional<std::int64_t> last_drop_ns_;
};

}  // namespace strutd::survey
