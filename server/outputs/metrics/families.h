#pragma once

#include <prometheus/metric_family.h>

#include <string>
#include <utility>
#include <vector>

// For metrics that are read off the daemon's state at each scrape.
namespace strutd::server {

using MetricFamilies = std::vector<prometheus::MetricFamily>;
using MetricLabels = std::vector<prometheus::ClientMetric::Label>;

class FamilyBuilder {
 public:
  /// A name that ends in "_total" makes a counter, and any other a gauge.
  FamilyBuilder(const std::string& name, std::string help)
      : family_{name,
                std::move(help),
                name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge,
                {}} {}

  FamilyBuilder& Add(double value, MetricLabels labels = {}) {
    prometheus::ClientMetric& series = family_.metric.emplace_back();
    series.label = std::move(labels);
    series.counter.value = series.gauge.value = value;
    return *this;
  }

  void MoveTo(MetricFamilies& families) {
    if (!family_.metric.empty()) families.push_back(std::move(family_));
  }

 private:
  prometheus::MetricFamily family_;
};

}  // namespace strutd::server
