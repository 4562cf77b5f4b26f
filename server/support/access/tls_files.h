#pragma once

#include <filesystem>
#include <string>

namespace strutd::server {

/// PEM files, which were readable and belonged together when the configuration was read.
struct TlsSettings {
  std::filesystem::path certificate;
  std::filesystem::path key;
  std::filesystem::path client_ca;  ///< Empty without mutual TLS.
  bool require_client_certificate = false;

  bool operator==(const TlsSettings&) const = default;
};

/// Their text.
struct TlsFiles {
  std::string certificate;
  std::string key;
  std::string client_ca;

  bool operator==(const TlsFiles&) const = default;
};

/// Throws InputError if a file is unreadable or not what it should be, or if the key is not the
/// certificate's.
[[nodiscard]] TlsFiles ReadTlsFiles(const TlsSettings& settings);

}  // namespace strutd::server
