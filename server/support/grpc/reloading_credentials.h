#pragma once

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <string>

#include "core/annotated_mutex.h"
#include "server/support/access/tls_files.h"

namespace strutd::server {

/// TLS credentials that take up new files only if they belong together. gRPC's own file watcher would serve a
/// new certificate with the old key, and fail every handshake until both were in place.
class ReloadingCredentials final : public grpc::ServerCredentials {
 public:
  /// Throws InputError.
  explicit ReloadingCredentials(const TlsSettings& settings);

  /// Reads the files again, for the handshakes to come. If they are not usable, logs why and keeps the old
  /// ones.
  void Refresh(const TlsSettings& settings);

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;
  /// gRPC calls this before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(void* self,
                                                         grpc_ssl_server_certificate_config** config);

  grpc_ssl_client_certificate_request_type client_check_;
  std::string last_error_;
  Mutex mutex_;
  TlsFiles files_ STRUTD_GUARDED_BY(mutex_);
  bool fetched_ STRUTD_GUARDED_BY(mutex_) = false;
};

}  // namespace strutd::server
