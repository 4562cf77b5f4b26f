#include "server/inputs/gateway/gateway_metrics.h"

#include <prometheus/counter.h>
#include <prometheus/registry.h>

namespace strutd::server::udp {
namespace {

struct FamilyText {
  const char* name;
  const char* help;
  const char* label = nullptr;
};

constexpr FamilyText kDatagrams{"strutd_gateway_datagrams_total", "Datagrams read from a gateway port."};
constexpr FamilyText kBytes{"strutd_gateway_received_bytes_total", "Bytes in those datagrams."};
constexpr FamilyText kDropped{"strutd_gateway_dropped_datagrams_total",
                              "Datagrams that reached this machine and were not used.", "reason"};
constexpr FamilyText kLost{"strutd_gateway_lost_datagrams_total",
                           "Datagrams missing from a gateway's sequence."};
constexpr FamilyText kReordered{"strutd_gateway_reordered_total",
                                "Datagrams and frames that came late, and were put back in order.", "unit"};
constexpr FamilyText kRestarts{
    "strutd_gateway_restarts_total",
    "Restarts of a gateway's sequence, a sample counter or the alignment of messages.", "of"};
constexpr FamilyText kFrames{"strutd_gateway_frames_total", "CAN frames, by whether the profile maps them.",
                             "kind"};
constexpr FamilyText kFaultyFrames{"strutd_gateway_faulty_frames_total",
                                   "Mapped CAN frames that were of no use, or of less.", "reason"};
constexpr FamilyText kSamples{"strutd_gateway_samples_total", "Sample periods, by what arrived for them.",
                              "outcome"};
constexpr FamilyText kResults{"strutd_gateway_result_datagrams_total", "Datagrams of result frames.",
                              "outcome"};

struct SeriesText {
  const FamilyText& family;
  const char* label_value;
  std::uint64_t GatewayCounters::*count;
};

constexpr SeriesText kSeriesTexts[] = {
    {kDatagrams, nullptr, &GatewayCounters::received_datagrams},
    {kBytes, nullptr, &GatewayCounters::received_bytes},
    {kDropped, "unknown_sender", &GatewayCounters::unknown_sender_datagrams},
    {kDropped, "second_sender", &GatewayCounters::second_sender_datagrams},
    {kDropped, "rate_limit", &GatewayCounters::excess_datagrams},
    {kDropped, "malformed", &GatewayCounters::malformed_datagrams},
    {kDropped, "oversized", &GatewayCounters::oversized_datagrams},
    {kDropped, "duplicate", &GatewayCounters::duplicate_datagrams},
    {kDropped, "late", &GatewayCounters::late_datagrams},
    {kDropped, "kernel", &GatewayCounters::kernel_dropped_datagrams},
    {kLost, nullptr, &GatewayCounters::lost_datagrams},
    {kReordered, "datagram", &GatewayCounters::reordered_datagrams},
    {kReordered, "frame", &GatewayCounters::reordered_frames},
    {kRestarts, "sequence", &GatewayCounters::gateway_restarts},
    {kRestarts, "counter", &GatewayCounters::counter_restarts},
    {kRestarts, "alignment", &GatewayCounters::realignments},
    {kRestarts, "stuck_counter", &GatewayCounters::stuck_counters},
    {kFrames, "mapped", &GatewayCounters::mapped_frames},
    {kFrames, "unmapped", &GatewayCounters::unmapped_frames},
    {kFrames, "foreign", &GatewayCounters::foreign_frames},
    {kFaultyFrames, "duplicate", &GatewayCounters::duplicate_frames},
    {kFaultyFrames, "late", &GatewayCounters::late_frames},
    {kFaultyFrames, "short", &GatewayCounters::short_frames},
    {kSamples, "complete", &GatewayCounters::complete_samples},
    {kSamples, "partial", &GatewayCounters::partial_samples},
    {kSamples, "incomplete", &GatewayCounters::incomplete_samples},
    {kSamples, "lost", &GatewayCounters::lost_samples},
    {kResults, "sent", &GatewayCounters::result_datagrams},
    {kResults, "failed", &GatewayCounters::unsent_result_datagrams},
};

}  // namespace

struct GatewayMetrics::Series {
  prometheus::Family<prometheus::Counter>* family;
  prometheus::Counter* counter;
  std::uint64_t GatewayCounters::*count;
  std::uint64_t published = 0;
};

GatewayMetrics::GatewayMetrics(prometheus::Registry& registry, const std::string& address) {
  for (const SeriesText& text : kSeriesTexts) {
    auto& family =
        prometheus::BuildCounter().Name(text.family.name).Help(text.family.help).Register(registry);
    prometheus::Labels labels = {{"gateway", address}};
    if (text.label_value != nullptr) labels[text.family.label] = text.label_value;
    series_.push_back({&family, &family.Add(labels), text.count});
  }
}

GatewayMetrics::~GatewayMetrics() {
  for (const Series& series : series_) series.family->Remove(series.counter);
}

void GatewayMetrics::Publish(const GatewayCounters& counters) {
  for (Series& series : series_) {
    const std::uint64_t count = counters.*series.count;
    if (count != series.published) series.counter->Increment(static_cast<double>(count - series.published));
    series.published = count;
  }
}

}  // namespace strutd::server::udp
