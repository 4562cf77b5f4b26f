#include "server/outputs/metrics/metrics_server.h"

#include <prometheus/text_serializer.h>

#include "server/support/process/threads.h"

namespace strutd::server {

MetricsServer::MetricsServer(const ListenAddress& address, std::function<MetricFamilies()> collect)
    : collect_(std::move(collect)) {
  HttpSettings settings;
  settings.name = "metrics";
  // Each may hold a whole scrape in memory.
  settings.max_connections = 32;
  http_.emplace(address, settings, HttpServer::Handlers{std::bind_front(&MetricsServer::Answer, this), [] {}},
                unpublished_);
  LogListening("metrics", http_->BoundAddress());
}

HttpResponse MetricsServer::Answer(const HttpRequest& request) const {
  // For a kubelet, whose gRPC probes cannot speak TLS.
  if (request.Path() == "/healthz") return TextResponse(200, "ok");
  if (request.Path() != "/metrics") return TextResponse(404, "the metrics are at /metrics");
  HttpResponse later;
  later.deferred = [this] {
    YieldToSamplePath();
    HttpResponse response;
    response.content_type = "text/plain; version=0.0.4; charset=utf-8";
    response.body = prometheus::TextSerializer().Serialize(collect_());
    return response;
  };
  return later;
}

}  // namespace strutd::server
