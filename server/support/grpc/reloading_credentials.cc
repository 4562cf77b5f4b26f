#include "server/support/grpc/reloading_credentials.h"

#include <grpc/grpc.h>

#include "core/input_error.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

grpc_ssl_client_certificate_request_type ClientCheck(const TlsSettings& settings) {
  if (settings.client_ca.empty()) return GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE;
  return settings.require_client_certificate ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
                                             : GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY;
}

}  // namespace

ReloadingCredentials::ReloadingCredentials(const TlsSettings& settings)
    : client_check_(ClientCheck(settings)), files_(ReadTlsFiles(settings)) {}

void ReloadingCredentials::Refresh(const TlsSettings& settings) {
  try {
    TlsFiles files = ReadTlsFiles(settings);
    last_error_.clear();
    const MutexLock lock(mutex_);
    if (files == files_) return;
    files_ = std::move(files);
    fetched_ = false;
    LogInfo("certificates reloaded");
  } catch (const InputError& error) {
    if (last_error_ != error.what()) LogWarning("keeping the old certificates: {}", error.what());
    last_error_ = error.what();
  }
}

int ReloadingCredentials::AddPortToServer(const std::string& address, grpc_server* server) {
  grpc_server_credentials* const credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(client_check_, &Fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

grpc_ssl_certificate_config_reload_status ReloadingCredentials::Fetch(
    void* self, grpc_ssl_server_certificate_config** config) {
  auto& credentials = *static_cast<ReloadingCredentials*>(self);
  const MutexLock lock(credentials.mutex_);
  if (std::exchange(credentials.fetched_, true)) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  const TlsFiles files = credentials.files_;
  const grpc_ssl_pem_key_cert_pair pair{files.key.c_str(), files.certificate.c_str()};
  // gRPC insists on authorities even when it asks clients for no certificate.
  const std::string& authorities = files.client_ca.empty() ? files.certificate : files.client_ca;
  *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

}  // namespace strutd::server
