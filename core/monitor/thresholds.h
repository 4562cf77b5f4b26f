#pragma once

namespace strutd {

/// The [monitor] table of the configuration.
struct MonitorThresholds {
  bool operator==(const MonitorThresholds&) const = default;
};

}  // namespace strutd
