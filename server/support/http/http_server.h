#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "server/support/config/config.h"
#include "server/support/http/message.h"

namespace prometheus {
class Registry;
}

namespace strutd::server {

struct HttpSettings {
  std::optional<TlsSettings> tls;
  std::size_t max_connections = 512;
  /// For a handshake, for a request to arrive whole, and for its response to leave.
  double timeout_s = 10;
  std::string_view name = "the page";  ///< A literal, for messages.
};

/// HTTP/1.1 on one thread of its own. A connection has one request in hand at a time, so a client that does
/// not read holds one response and delays nobody.
class HttpServer {
 public:
  static constexpr std::size_t kMaxRequestBytes = std::size_t{16} << 10;

  /// These run on the server's thread, and must not block.
  struct Handlers {
    std::function<HttpResponse(const HttpRequest&)> answer;  ///< An InputError gives status 400.
    std::function<void()> every_second;
  };

  /// Throws std::system_error if it cannot listen, and InputError if the TLS files are unusable.
  HttpServer(const ListenAddress& address, const HttpSettings& settings, Handlers handlers,
             prometheus::Registry& metrics);
  ~HttpServer();

  /// Throws InputError, and changes nothing, if the TLS files are unusable.
  void Reconfigure(const HttpSettings& settings);

  [[nodiscard]] ListenAddress BoundAddress() const;

 private:
  class Connection;
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace strutd::server
