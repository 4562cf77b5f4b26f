#include "server/support/http/message.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <openssl/evp.h>

#include <algorithm>
#include <charconv>

#include "core/input_error.h"
#include "core/text/text.h"
#include "server/support/access/access_control.h"

namespace strutd::server {
namespace {

constexpr std::string_view kPolicyHeaders =
    "Cache-Control: no-store\r\n"
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'{}; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "X-Content-Type-Options: nosniff\r\n";

std::string PercentDecode(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '%') {
      decoded += text[at] == '+' ? ' ' : text[at];
      continue;
    }
    const std::string_view digits = text.substr(at + 1, 2);
    unsigned char byte = 0;
    if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2) {
      throw InputError("the query has a % without two hexadecimal digits");
    }
    decoded += static_cast<char>(byte);
    at += 2;
  }
  if (!IsUtf8(decoded)) throw InputError("the query is not UTF-8");
  return decoded;
}

/// Empty if `text` is not Base64.
std::string DecodeBase64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int padded_size =
      EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                      reinterpret_cast<const unsigned char*>(text.data()), static_cast<int>(text.size()));
  const int padding = text.ends_with("==") ? 2 : text.ends_with('=') ? 1 : 0;
  bytes.resize(std::max(0, padded_size - padding));
  return bytes;
}

}  // namespace

std::string_view HttpRequest::Path() const { return std::string_view{target}.substr(0, target.find('?')); }

std::string HttpRequest::Parameter(std::string_view name) const {
  // `rest` starts with the '?' or '&' before each parameter.
  for (std::string_view rest = std::string_view{target}.substr(Path().size()); !rest.empty();) {
    const std::string_view pair = rest.substr(1, rest.find('&', 1) - 1);
    if (pair.starts_with(name) && pair.substr(name.size()).starts_with('=')) {
      return PercentDecode(pair.substr(name.size() + 1));
    }
    rest.remove_prefix(pair.size() + 1);
  }
  return {};
}

HttpResponse OkResponse(std::string_view content_type, std::string body) {
  HttpResponse response;
  response.content_type = content_type;
  response.body = std::move(body);
  return response;
}

HttpResponse JsonResponse(std::string json) { return OkResponse("application/json", std::move(json)); }

HttpResponse TextResponse(int status, std::string_view message) {
  HttpResponse response;
  response.status = status;
  response.body = fmt::format("{}\n", message);
  return response;
}

std::string ResponseHead(const HttpResponse& response, std::string_view reason, bool keep_alive) {
  // Leaflet cancels the loading of a tile by giving it an empty image.
  const std::string images = response.image_origin.empty() ? "" : " data: " + response.image_origin;
  std::string head =
      fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\n{}", response.status, reason,
                  response.content_type, response.body.size(), fmt::format(kPolicyHeaders, images));
  if (response.status == 401) head += "WWW-Authenticate: Basic realm=\"strutd\", charset=\"UTF-8\"\r\n";
  if (response.status == 405) head += "Allow: GET, HEAD\r\n";
  return head + (keep_alive ? "Connection: keep-alive\r\n\r\n" : "Connection: close\r\n\r\n");
}

std::string TokenIn(std::string_view authorization) {
  constexpr std::string_view kScheme = "basic ";
  if (AsciiLower(authorization.substr(0, kScheme.size())) == kScheme) {
    const std::string user_and_password = DecodeBase64(TrimBlanks(authorization.substr(kScheme.size())));
    const std::size_t colon = user_and_password.find(':');
    if (colon != std::string::npos) return user_and_password.substr(colon + 1);
  }
  return BearerToken(authorization);
}

std::string HostName(std::string_view host) {
  if (host.starts_with('[')) return AsciiLower(host.substr(1, host.find(']') - 1));
  return AsciiLower(host.substr(0, host.find(':')));
}

bool IsFixedHost(const std::string& name) {
  in6_addr address{};
  return name == "localhost" || inet_pton(AF_INET, name.c_str(), &address) == 1 ||
         inet_pton(AF_INET6, name.c_str(), &address) == 1;
}

}  // namespace strutd::server
