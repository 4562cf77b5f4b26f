#include "core/monitor/thresholds.h"

#include <fmt/core.h>

#include <array>
#include <string_view>
#include <vector>

#include "core/text/toml_table.h"

namespace strutd {
namespace {

struct ThresholdKey {
  std::string_view name;
  double MonitorThresholds::*value;
  double min;
  double max;
};

constexpr std::array kThresholdKeys = {
    ThresholdKey{"caution_ltr", &MonitorThresholds::caution_ltr, 0.1, 1},
    ThresholdKey{"warning_ltr", &MonitorThresholds::warning_ltr, 0.1, 1},
    ThresholdKey{"ltr_hysteresis", &MonitorThresholds::ltr_hysteresis, 0, 0.5},
    ThresholdKey{"rollover_hold_s", &MonitorThresholds::rollover_hold_s, 0, 60},
    ThresholdKey{"prediction_horizon_s", &MonitorThresholds::prediction_horizon_s, 0, 3},
    ThresholdKey{"min_pass_share", &MonitorThresholds::min_pass_share, 0.02, 0.5},
    ThresholdKey{"empty_share", &MonitorThresholds::empty_share, 0.02, 0.5},
    ThresholdKey{"overload_share", &MonitorThresholds::overload_share, 1, 3},
    ThresholdKey{"severe_hit_ratio", &MonitorThresholds::severe_hit_ratio, 1.1, 10},
    ThresholdKey{"low_charge_ratio", &MonitorThresholds::low_charge_ratio, 0.1, 0.95},
    ThresholdKey{"excess_charge_ratio", &MonitorThresholds::excess_charge_ratio, 1.05, 10},
    ThresholdKey{"end_stop_hits_per_minute", &MonitorThresholds::end_stop_hits_per_minute, 1, 120},
    ThresholdKey{"dead_sensor_s", &MonitorThresholds::dead_sensor_s, 0.5, 3600},
    ThresholdKey{"sensor_drift_share", &MonitorThresholds::sensor_drift_share, 0.002, 1},
};

}  // namespace

MonitorThresholds ReadMonitorThresholds(const TomlTable& table, const MonitorThresholds& base) {
  std::vector<std::string_view> names;
  names.reserve(kThresholdKeys.size());
  for (const ThresholdKey& key : kThresholdKeys) names.push_back(key.name);
  table.AllowOnly(names);

  MonitorThresholds read = base;
  for (const ThresholdKey& key : kThresholdKeys) {
    read.*key.value = table.Number(key.name, key.min, key.max, read.*key.value);
  }
  if (read.caution_ltr > read.warning_ltr) {
    table.Fail(
        table.Has("caution_ltr") ? "caution_ltr" : "warning_ltr",
        fmt::format("caution_ltr ({}) must not exceed warning_ltr ({})", read.caution_ltr, read.warning_ltr));
  }
  if (read.ltr_hysteresis >= read.caution_ltr) {
    table.Fail(table.Has("ltr_hysteresis") ? "ltr_hysteresis" : "caution_ltr",
               fmt::format("ltr_hysteresis ({}) must be below caution_ltr ({}), or a caution would never end",
                           read.ltr_hysteresis, read.caution_ltr));
  }
  return read;
}

}  // namespace strutd
