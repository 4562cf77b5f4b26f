#pragma once

#include <prometheus/registry.h>

#include <functional>
#include <optional>

#include "server/outputs/metrics/families.h"
#include "server/support/config/listen_address.h"
#include "server/support/http/http_server.h"

namespace strutd::server {

/// Answers GET /metrics, one scrape at a time, on a thread of low priority. prometheus-cpp's Exposer would
/// not do: in Debian it has no IPv6, and two silent connections block it.
class MetricsServer {
 public:
  /// Starts listening. Throws if it cannot.
  MetricsServer(const ListenAddress& address, std::function<MetricFamilies()> collect);

 private:
  [[nodiscard]] HttpResponse Answer(const HttpRequest& request) const;

  std::function<MetricFamilies()> collect_;
  prometheus::Registry unpublished_;  ///< The HTTP server's own counts, which would pass for the page's.
  std::optional<HttpServer> http_;
};

}  // namespace strutd::server
