#include "core/survey/road_settings.h"

#include "core/text/toml_table.h"

namespace strutd::survey {

RoadSettings ReadRoadSettings(const TomlTable& table) {
  table.AllowOnly({"enabled", "position_delay_s", "max_age_days", "bump_mm", "rough_mm", "grade_percent",
                   "crossfall_percent", "bend_speed_share"});
  RoadSettings settings;
  settings.enabled = table.Boolean("enabled", settings.enabled);
  settings.position_delay_s = table.Number("position_delay_s", 0, 2, settings.position_delay_s);
  settings.max_age_days = table.Number("max_age_days", 1, 3650, settings.max_age_days);
  RoadLimits& limits = settings.limits;
  limits.bump_mm = table.Number("bump_mm", 1, 1000, limits.bump_mm);
  limits.rough_mm = table.Number("rough_mm", 0.1, 100, limits.rough_mm);
  limits.grade_percent = table.Number("grade_percent", 1, 100, limits.grade_percent);
  limits.crossfall_percent = table.Number("crossfall_percent", 1, 100, limits.crossfall_percent);
  limits.bend_speed_share = table.Number("bend_speed_share", 0.1, 1, limits.bend_speed_share);
  return settings;
}

}  // namespace strutd::survey
