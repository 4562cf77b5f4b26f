#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace strutd::server {

/// A GET or HEAD request.
struct HttpRequest {
  std::string target;  ///< The path and query.
  std::string host;
  std::string authorization;                   ///< Never to be logged.
  std::vector<std::string> certificate_names;  ///< As in Credentials.

  [[nodiscard]] std::string_view Path() const;
  /// Decoded; empty if it is absent. Throws InputError if it is malformed.
  [[nodiscard]] std::string Parameter(std::string_view name) const;
};

struct HttpResponse {
  int status = 200;
  std::string_view content_type = "text/plain; charset=utf-8";
  std::string body;
  std::string image_origin;  ///< Whose images the page may show besides its own; empty for none.
  /// If set, this makes the real response on another thread, where it may wait for the disk.
  std::function<HttpResponse()> deferred;
};

[[nodiscard]] HttpResponse OkResponse(std::string_view content_type, std::string body);
[[nodiscard]] HttpResponse JsonResponse(std::string json);
[[nodiscard]] HttpResponse TextResponse(int status, std::string_view message);

/// The status line and headers. Every response has the same strict policies.
[[nodiscard]] std::string ResponseHead(const HttpResponse& response, std::string_view reason,
                                       bool keep_alive);

/// The token in an Authorization header: a bearer token, or the password of the Basic scheme, which is all
/// that a browser can send with a page's address. Anything else gives a token that nobody has.
[[nodiscard]] std::string TokenIn(std::string_view authorization);

/// A Host header's name, in lower case and without its port or brackets.
[[nodiscard]] std::string HostName(std::string_view host);

/// Whether the name is "localhost" or a numeric address, which no outside DNS server can point elsewhere.
[[nodiscard]] bool IsFixedHost(const std::string& name);

}  // namespace strutd::server
