#pragma once

#include "server/fleet/fleet.h"
#include "server/outputs/metrics/families.h"
#include "server/support/counters/counters.h"
#include "server/support/limits/call_quotas.h"

// docs/metrics.md lists what these append.
namespace strutd::server {

void CollectTraffic(const Counters& counters, const CallQuotas& quotas, MetricFamilies& families);
void CollectVehicles(const Fleet& fleet, MetricFamilies& families);
void CollectProcess(MetricFamilies& families);

}  // namespace strutd::server
