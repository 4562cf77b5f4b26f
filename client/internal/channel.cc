#include "client/internal/channel.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <fstream>
#include <sstream>
#include <string_view>
#include <system_error>

#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::client {
namespace {

/// Estimates with every field are about eight times the size of their samples.
constexpr int kMaxResponseBytes = 256 << 20;

std::string HostOf(const std::string& server) {
  const std::size_t colon = server.rfind(':');
  if (colon != std::string::npos && colon > 0) {
    std::uint16_t port = 0;
    const char* end = server.data() + server.size();
    const auto parsed = std::from_chars(server.data() + colon + 1, end, port);
    if (parsed.ec == std::errc() && parsed.ptr == end && port != 0 && server.find('/') == std::string::npos) {
      return server.substr(0, colon);
    }
  }
  throw InputError(fmt::format("the server \"{}\" is not HOST:PORT, such as {}", server, kDefaultServer));
}

bool IsThisMachine(const std::string& host) {
  constexpr std::uint32_t kLoopbackNet = 127;
  in_addr address{};
  if (inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24 == kLoopbackNet;
  return host == "localhost" || host == "[::1]";
}

bool IsPrintableAscii(char letter) { return letter >= ' ' && letter <= '~'; }

/// gRPC aborts on a header that is not printable ASCII, and a vehicle's id, the usual key, may be any text.
std::string PercentEncoded(std::string_view text) {
  std::string encoded;
  for (const char letter : text) {
    if (IsPrintableAscii(letter) && letter != ' ' && letter != '%' && letter != ',') {
      encoded += letter;
    } else {
      encoded += fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
  }
  return encoded;
}

std::string ReadPem(const std::filesystem::path& path, std::string_view label) {
  if (path.empty()) return "";
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError(fmt::format("{}: {}", path.string(), std::generic_category().message(errno)));
  std::ostringstream text;
  text << file.rdbuf();
  if (text.view().find(fmt::format("{}-----", label)) == std::string::npos) {
    throw InputError(fmt::format("{}: holds no {} in PEM format", path.string(), label));
  }
  return text.str();
}

std::shared_ptr<grpc::ChannelCredentials> CredentialsFor(const Connection& connection) {
  if (!connection.UsesTls()) return grpc::InsecureChannelCredentials();
  if (connection.certificate_file.empty() != connection.key_file.empty()) {
    throw InputError("mutual TLS needs both a certificate and its key");
  }
  return grpc::SslCredentials({.pem_root_certs = ReadPem(connection.ca_file, "CERTIFICATE"),
                               .pem_private_key = ReadPem(connection.key_file, "PRIVATE KEY"),
                               .pem_cert_chain = ReadPem(connection.certificate_file, "CERTIFICATE")});
}

std::string_view AdviceFor(const Connection& connection, const grpc::Status& status) {
  if (status.error_code() == grpc::StatusCode::UNAUTHENTICATED) {
    return connection.token.empty() && connection.certificate_file.empty()
               ? "; the daemon wants a token or a client certificate"
               : "; the daemon does not accept these credentials";
  }
  if (status.error_code() == grpc::StatusCode::UNIMPLEMENTED && connection.gzip) {
    return "; an older daemon does not take gzip";
  }
  if (status.error_code() != grpc::StatusCode::UNAVAILABLE) return "";
  const std::string& message = status.error_message();
  if (message.find("Connection refused") != std::string::npos) return "; is strutd running there?";
  if (message.find("failed to connect") == std::string::npos) return "";
  return connection.UsesTls() ? "; check that it uses TLS, and the authority, name and client certificate"
                              : "; does it expect TLS?";
}

}  // namespace

std::shared_ptr<grpc::Channel> OpenChannel(const Connection& connection) {
  const bool local = IsThisMachine(HostOf(connection.server));
  if (!std::ranges::all_of(connection.token, IsPrintableAscii)) {
    throw InputError("the token holds a character that is not printable ASCII");
  }
  if (!connection.token.empty() && !connection.UsesTls() && !local && !connection.allow_plaintext_token) {
    throw InputError(
        fmt::format("the token would travel to {} unencrypted; use TLS, or allow a plaintext token if a VPN "
                    "hides the link",
                    connection.server));
  }
  if (!(connection.keepalive_s >= 1 && connection.keepalive_s <= 86400)) {
    throw InputError("the keepalive must be from 1 s to a day");
  }

  grpc::ChannelArguments arguments;
  const int keepalive_ms = static_cast<int>(connection.keepalive_s * 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, keepalive_ms);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, keepalive_ms);
  // By default a client that only reads stops pinging after two pings.
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC's own retries would keep a second copy of what a stream has sent.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetMaxReceiveMessageSize(kMaxResponseBytes);
  if (local) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!connection.server_name.empty()) arguments.SetSslTargetNameOverride(connection.server_name);
  return grpc::CreateCustomChannel("dns:///" + connection.server, CredentialsFor(connection), arguments);
}

std::unique_ptr<grpc::ClientContext> MakeContext(const Connection& connection, double timeout_s) {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!connection.token.empty()) context->AddMetadata("authorization", "Bearer " + connection.token);
  if (!connection.routing_key.empty()) {
    context->AddMetadata("strutd-routing-key", PercentEncoded(connection.routing_key));
  }
  if (connection.gzip) context->set_compression_algorithm(GRPC_COMPRESS_GZIP);
  if (timeout_s > 0) {
    const std::chrono::milliseconds timeout(static_cast<std::int64_t>(timeout_s * 1000));
    context->set_deadline(std::chrono::system_clock::now() + timeout);
  }
  return context;
}

Connection RoutedBy(Connection connection, const std::string& vehicle_id) {
  if (connection.routing_key.empty()) connection.routing_key = vehicle_id;
  return connection;
}

RpcError ToError(const Connection& connection, const grpc::Status& status) {
  return {static_cast<StatusCode>(status.error_code()),
          fmt::format("{}: {}{}", connection.server, Printable(status.error_message()),
                      AdviceFor(connection, status))};
}

void Check(const Connection& connection, const grpc::Status& status) {
  if (!status.ok()) throw ToError(connection, status);
}

}  // namespace strutd::client
