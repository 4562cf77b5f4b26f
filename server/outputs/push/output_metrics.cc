#include "server/outputs/push/output_metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>

namespace strutd::server {
namespace {

auto& AddSeries(auto builder, const char* name, const char* help, prometheus::Registry& registry,
                const std::string& output, std::vector<std::function<void()>>& removals) {
  auto& family = builder.Name(name).Help(help).Register(registry);
  auto& series = family.Add({{"output", output}});
  removals.emplace_back([&family, &series] { family.Remove(&series); });
  return series;
}

}  // namespace

OutputMetrics::OutputMetrics(prometheus::Registry& registry, const std::string& output)
    : delivered(AddSeries(prometheus::BuildCounter(), "strutd_output_records_total",
                          "Records that the receiver has confirmed.", registry, output, removals_)),
      refused(AddSeries(prometheus::BuildCounter(), "strutd_output_refused_records_total",
                        "Records that the receiver has refused for good.", registry, output, removals_)),
      failures(AddSeries(prometheus::BuildCounter(), "strutd_output_failures_total",
                         "Attempts that failed and will be repeated.", registry, output, removals_)),
      gaps(AddSeries(prometheus::BuildCounter(), "strutd_output_gaps_total",
                     "Times that records had left the store before they were sent.", registry, output,
                     removals_)),
      dropped_live_rows(AddSeries(prometheus::BuildCounter(), "strutd_output_dropped_live_rows_total",
                                  "Live rows not sent because the broker was away or slow.", registry, output,
                                  removals_)),
      lag_s(AddSeries(prometheus::BuildGauge(), "strutd_output_lag_seconds",
                      "Time since the oldest unsent record was stored.", registry, output, removals_)),
      failing(AddSeries(prometheus::BuildGauge(), "strutd_output_failing", "1 if the last attempt failed.",
                        registry, output, removals_)),
      active(AddSeries(prometheus::BuildGauge(), "strutd_output_active",
                       "1 on the node that sends this output's records.", registry, output, removals_)) {}

OutputMetrics::~OutputMetrics() {
  for (const auto& remove : removals_) remove();
}

}  // namespace strutd::server
