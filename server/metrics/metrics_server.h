#pragma once

#include <functional>

#include "server/metrics/families.h"
#include "server/net/listen_address.h"

struct mg_connection;
struct mg_context;

namespace strutd::server {

/// Answers GET /metrics on threads of its own. It uses the HTTP server under prometheus-cpp's Exposer
/// directly, as the Exposer adds metrics with other names than ours.
class MetricsServer {
 public:
  /// Starts listening. Throws if it cannot.
  MetricsServer(const ListenAddress& address, std::function<MetricFamilies()> collect);
  MetricsServer(const MetricsServer&) = delete;
  MetricsServer& operator=(const MetricsServer&) = delete;
  ~MetricsServer();

 private:
  static int Serve(mg_connection* connection);

  std::function<MetricFamilies()> collect_;
  mg_context* context_ = nullptr;
};

}  // namespace strutd::server
