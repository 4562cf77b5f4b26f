#include "server/support/access/tls_files.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include <memory>

#include "core/input_error.h"
#include "core/text/toml_table.h"

namespace strutd::server {
namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;
using PrivateKey = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

Bio BioOf(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free};
}

/// Without this, OpenSSL would ask at the terminal.
int NoPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

[[noreturn]] void RejectPem(const std::filesystem::path& file, std::string_view cause) {
  ERR_clear_error();
  throw InputError(fmt::format("{} {}", file.string(), cause));
}

/// Reads every certificate, so that a chain that is half written is noticed.
Certificate FirstCertificate(const std::string& pem, const std::filesystem::path& file) {
  const Bio bio = BioOf(pem);
  const auto next = [&bio] {
    return Certificate(PEM_read_bio_X509(bio.get(), nullptr, NoPassphrase, nullptr), X509_free);
  };
  Certificate first = next();
  if (!first) RejectPem(file, "holds no certificate in PEM form");
  while (next()) continue;
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
    RejectPem(file, "holds a damaged certificate");
  ERR_clear_error();
  return first;
}

}  // namespace

TlsFiles ReadTlsFiles(const TlsSettings& settings) {
  TlsFiles files{TomlTable::ReadText(settings.certificate), TomlTable::ReadText(settings.key), {}};
  const Certificate certificate = FirstCertificate(files.certificate, settings.certificate);
  const PrivateKey key(PEM_read_bio_PrivateKey(BioOf(files.key).get(), nullptr, NoPassphrase, nullptr),
                       EVP_PKEY_free);
  if (!key) RejectPem(settings.key, "holds no unencrypted private key in PEM form");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    RejectPem(settings.key, "is not the key of " + settings.certificate.string());
  }
  if (!settings.client_ca.empty()) {
    files.client_ca = TomlTable::ReadText(settings.client_ca);
    FirstCertificate(files.client_ca, settings.client_ca);
  }
  return files;
}

}  // namespace strutd::server
