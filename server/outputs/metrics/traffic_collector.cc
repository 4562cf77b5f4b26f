#include <limits>

#include "server/outputs/metrics/collectors.h"

namespace strutd::server {
namespace {

prometheus::MetricFamily LatencyHistogram(const Counters& counters) {
  prometheus::ClientMetric series;
  auto& histogram = series.histogram;
  for (std::size_t bucket = 0; bucket <= kLatencyBoundsUs.size(); ++bucket) {
    histogram.sample_count += counters.LatencyBucket(bucket);
    histogram.bucket.push_back(
        {histogram.sample_count, bucket < kLatencyBoundsUs.size()
                                     ? static_cast<double>(kLatencyBoundsUs[bucket]) / 1e6
                                     : std::numeric_limits<double>::infinity()});
  }
  histogram.sample_sum = static_cast<double>(counters.Total(Count::kLatencySumNs)) / 1e9;
  return {"strutd_batch_latency_seconds",
          "Time from the receipt of a batch or a gateway's datagram to its estimates.",
          prometheus::MetricType::Histogram,
          {series}};
}

}  // namespace

void CollectTraffic(const Counters& counters, const CallQuotas& quotas, MetricFamilies& families) {
  const auto single = [&](const std::string& name, std::string help, Count count) {
    FamilyBuilder(name, std::move(help)).Add(counters.Total(count)).MoveTo(families);
  };
  families.push_back(LatencyHistogram(counters));
  FamilyBuilder("strutd_samples_total", "Samples given to a vehicle's pipeline.")
      .Add(counters.Total(Count::kStreamSamples), {{"source", "grpc"}})
      .Add(counters.Total(Count::kGatewaySamples), {{"source", "gateway"}})
      .MoveTo(families);
  single("strutd_backlog_samples_total", "Samples that waited out an outage.", Count::kBacklogSamples);
  single("strutd_ahead_samples_total", "Live samples that were sent ahead of a backlog.",
         Count::kAheadSamples);
  single("strutd_repeated_samples_total", "Samples that were sent again, and got rows but made no record.",
         Count::kRepeatedSamples);
  single("strutd_implausible_rows_total", "Estimates that physics forbids.", Count::kImplausibleRows);
  FamilyBuilder("strutd_dropped_samples_total", "Samples that got no estimate.")
      .Add(counters.Total(Count::kDuplicateSamples), {{"reason", "duplicate"}})
      .Add(counters.Total(Count::kLateSamples), {{"reason", "late"}})
      .Add(counters.Total(Count::kUnownedSamples), {{"reason", "not_the_sender"}})
      .MoveTo(families);
  single("strutd_bridged_samples_total", "Missing samples filled in across short gaps.",
         Count::kBridgedSamples);
  FamilyBuilder("strutd_warm_up_restarts_total", "Times that a vehicle's timestamps made it warm up anew.")
      .Add(counters.Total(Count::kLongGaps), {{"reason", "gap"}})
      .Add(counters.Total(Count::kClockJumps), {{"reason", "clock_jump"}})
      .Add(counters.Total(Count::kRateChanges), {{"reason", "rate_change"}})
      .MoveTo(families);

  FamilyBuilder rejections("strutd_rejections_total", "Calls and batches that were refused.");
  for (std::size_t reason = 0; reason < kReasonNames.size(); ++reason) {
    rejections.Add(counters.Rejections(reason), {{"reason", std::string(kReasonNames[reason])}});
  }
  rejections.MoveTo(families);

  FamilyBuilder events("strutd_events_total", "Events that the monitors raised, backlogs included.");
  for (std::size_t kind = 1; kind < kEventKindNames.size(); ++kind) {
    events.Add(counters.Events(kind), {{"kind", std::string(kEventKindNames[kind])}});
  }
  events.MoveTo(families);
  single("strutd_haul_cycles_total", "Haul cycles completed.", Count::kCycles);

  FamilyBuilder("strutd_connections", "Open gRPC connections.")
      .Add(quotas.connections.InUse())
      .MoveTo(families);
  FamilyBuilder("strutd_streams", "Open Estimate streams.").Add(quotas.streams.InUse()).MoveTo(families);
  FamilyBuilder("strutd_subscribers", "Open subscriptions, to estimates or records.")
      .Add(quotas.subscribers.InUse())
      .MoveTo(families);
  single("strutd_subscriber_dropped_rows_total", "Rows lost by subscribers that fell behind.",
         Count::kDroppedRows);
  single("strutd_takeovers_total", "Times that a sender took a vehicle from another.", Count::kTakeovers);
  single("strutd_expired_vehicles_total", "Idle vehicles that were saved and dropped from memory.",
         Count::kExpiries);
  single("strutd_restored_vehicles_total", "Vehicles whose saved state was loaded.",
         Count::kRestoredVehicles);
  single("strutd_unusable_states_total", "Saved states that were damaged or did not fit.",
         Count::kUnusableStates);
  single("strutd_resent_replies_total", "Kept replies that were sent again.", Count::kResentReplies);
  single("strutd_evicted_replies_total", "Unconfirmed replies given up at a limit.", Count::kEvictedReplies);
}

}  // namespace strutd::server
