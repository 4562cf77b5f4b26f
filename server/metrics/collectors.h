#pragma once

#include "server/fleet/fleet.h"
#include "server/limits/call_quotas.h"
#include "server/metrics/counters.h"
#include "server/metrics/families.h"

// docs/metrics.md lists what these append.
namespace strutd::server {

void CollectTraffic(const Counters& counters, const CallQuotas& quotas, MetricFamilies& families);
void CollectVehicles(const Fleet& fleet, MetricFamilies& families);
void CollectProcess(MetricFamilies& families);

}  // namespace strutd::server
