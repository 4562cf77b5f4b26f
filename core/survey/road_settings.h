#pragma once

namespace strutd {
class TomlTable;
}

namespace strutd::survey {

/// Beyond these, a piece of road is a hot spot.
struct RoadLimits {
  double bump_mm = 30;           ///< About what a hole 60 mm deep leaves in the band that is measured.
  double rough_mm = 5;           ///< ISO 8608 class D begins at about 4.5.
  double grade_percent = 13;     ///< Ramps are designed for 8 to 10 %.
  double crossfall_percent = 7;  ///< Drainage needs 2 to 4 %. A bend's banking does not count.
  /// Of the speed at which a laden truck would reach the caution level.
  double bend_speed_share = 0.85;
};

/// The [roads] table of the configuration; its keys are these names and those of the limits.
struct RoadSettings {
  bool enabled = true;
  double position_delay_s = 0;  ///< The age of a fix when it first appears in the stream.
  double max_age_days = 90;     ///< Since a cell was last driven.
  RoadLimits limits;
};

/// Throws InputError.
[[nodiscard]] RoadSettings ReadRoadSettings(const TomlTable& table);

}  // namespace strutd::survey
