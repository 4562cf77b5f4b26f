#pragma once

#include <functional>
#include <string>
#include <vector>

namespace prometheus {
class Counter;
class Gauge;
class Registry;
}  // namespace prometheus

namespace strutd::server {

/// One output's series, which leave the registry with it.
class OutputMetrics {
  // Before the members that fill it.
  std::vector<std::function<void()>> removals_;

 public:
  OutputMetrics(prometheus::Registry& registry, const std::string& output);
  OutputMetrics(const OutputMetrics&) = delete;
  OutputMetrics& operator=(const OutputMetrics&) = delete;
  ~OutputMetrics();

  prometheus::Counter& delivered;
  prometheus::Counter& refused;
  prometheus::Counter& failures;
  prometheus::Counter& gaps;
  prometheus::Counter& dropped_live_rows;
  prometheus::Gauge& lag_s;
  prometheus::Gauge& failing;
  prometheus::Gauge& active;
};

}  // namespace strutd::server
