#include "server/metrics/metrics_server.h"

#include <civetweb.h>
#include <prometheus/text_serializer.h>

#include <array>
#include <stdexcept>

#include "server/log/log.h"
#include "server/process/threads.h"

namespace strutd::server {
namespace {

int Respond(mg_connection* connection, int status, std::string_view body) {
  mg_printf(connection,
            "HTTP/1.1 %d %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
            "X-Content-Type-Options: nosniff\r\nContent-Length: %zu\r\nConnection: close\r\n\r\n",
            status, mg_get_response_code_text(connection, status), body.size());
  if (std::string_view(mg_get_request_info(connection)->request_method) != "HEAD") {
    mg_write(connection, body.data(), body.size());
  }
  return status;
}

}  // namespace

MetricsServer::MetricsServer(const ListenAddress& address, std::function<MetricFamilies()> collect)
    : collect_(std::move(collect)) {
  mg_callbacks callbacks{};
  callbacks.begin_request = &Serve;
  callbacks.log_message = [](const mg_connection*, const char* message) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "metrics: {}", message);
    return 1;
  };
  // A connection holds a thread, so one that says nothing is soon dropped.
  const std::string listen = address.ToString();
  std::array<const char*, 7> options = {"listening_ports",    listen.c_str(), "num_threads", "8",
                                        "request_timeout_ms", "2000",         nullptr};
  mg_init_library(0);
  context_ = mg_start(&callbacks, this, options.data());
  if (!context_)
    throw std::runtime_error(fmt::format("metrics cannot listen on {}; is another daemon running?", listen));
  mg_server_port bound{};
  mg_get_server_ports(context_, 1, &bound);
  LogListening("metrics", {address.host, static_cast<std::uint16_t>(bound.port)});
}

MetricsServer::~MetricsServer() {
  mg_stop(context_);
  mg_exit_library();
}

int MetricsServer::Serve(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view method = request.request_method;
  if (!request.local_uri || std::string_view(request.local_uri) != "/metrics") {
    return Respond(connection, 404, "The metrics are at /metrics.\n");
  }
  if (method != "GET" && method != "HEAD") return Respond(connection, 405, "Use GET.\n");
  YieldToSamplePath();
  try {
    const auto& server = *static_cast<const MetricsServer*>(request.user_data);
    return Respond(connection, 200, prometheus::TextSerializer().Serialize(server.collect_()));
  } catch (const std::exception& error) {
    LogError("a scrape failed: {}", error.what());
    return Respond(connection, 500, "The daemon's log says why.\n");
  }
}

}  // namespace strutd::server
