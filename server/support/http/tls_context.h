#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "server/support/config/config.h"

struct ssl_ctx_st;
struct ssl_st;

namespace strutd::server {

/// OpenSSL's settings for the page, which follow the files as they are renewed.
class TlsContext {
 public:
  /// Throws InputError.
  explicit TlsContext(TlsSettings settings);

  /// Loads the files if they have changed, and returns whether it did. Bad ones leave the old in force.
  bool Refresh();

  [[nodiscard]] ssl_ctx_st* Native() const { return context_.get(); }

 private:
  [[nodiscard]] std::vector<std::filesystem::file_time_type> FileTimes() const;

  TlsSettings settings_;
  std::vector<std::filesystem::file_time_type> file_times_;
  std::shared_ptr<ssl_ctx_st> context_;
};

/// The names in the peer's certificate, as Credentials lists them, if it sent one and that was verified.
[[nodiscard]] std::vector<std::string> VerifiedPeerNames(ssl_st* connection);

}  // namespace strutd::server
