#include "server/support/http/tls_context.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "core/input_error.h"

namespace strutd::server {
namespace {

void RequireLoaded(bool loaded, const std::filesystem::path& file) {
  if (loaded) return;
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  throw InputError(
      fmt::format("cannot use {}: {}", file.string(), reason != nullptr ? reason : "unreadable"));
}

std::shared_ptr<SSL_CTX> LoadTlsContext(const TlsSettings& settings) {
  std::shared_ptr<SSL_CTX> owner(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* context = owner.get();
  if (context == nullptr) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // Without resumption, each connection's certificate is checked against the present authority.
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  // An encrypted key must fail, and not ask at the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });

  RequireLoaded(SSL_CTX_use_certificate_chain_file(context, settings.certificate.c_str()) == 1,
                settings.certificate);
  RequireLoaded(SSL_CTX_use_PrivateKey_file(context, settings.key.c_str(), SSL_FILETYPE_PEM) == 1 &&
                    SSL_CTX_check_private_key(context) == 1,
                settings.key);
  if (!settings.client_ca.empty()) {
    RequireLoaded(SSL_CTX_load_verify_locations(context, settings.client_ca.c_str(), nullptr) == 1,
                  settings.client_ca);
    // Tells a browser which of its certificates to offer.
    SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(settings.client_ca.c_str()));
    const int if_absent = settings.require_client_certificate ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | if_absent, nullptr);
  }
  return owner;
}

}  // namespace

TlsContext::TlsContext(TlsSettings settings)
    : settings_(std::move(settings)), file_times_(FileTimes()), context_(LoadTlsContext(settings_)) {}

bool TlsContext::Refresh() {
  auto file_times = FileTimes();
  if (file_times == file_times_) return false;
  try {
    context_ = LoadTlsContext(settings_);
  } catch (const InputError& error) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "the page keeps its old certificates: {}", error.what());
    return false;
  }
  file_times_ = std::move(file_times);
  return true;
}

std::vector<std::filesystem::file_time_type> TlsContext::FileTimes() const {
  std::error_code absent;
  return {last_write_time(settings_.certificate, absent), last_write_time(settings_.key, absent),
          last_write_time(settings_.client_ca, absent)};
}

std::vector<std::string> VerifiedPeerNames(SSL* connection) {
  const X509* certificate = SSL_get0_peer_certificate(connection);
  if (certificate == nullptr || SSL_get_verify_result(connection) != X509_V_OK) return {};
  std::vector<std::string> names;
  const auto add = [&names](const ASN1_STRING* name) {
    unsigned char* text = nullptr;
    if (const int length = ASN1_STRING_to_UTF8(&text, name); length > 0)
      names.emplace_back(text, text + length);
    OPENSSL_free(text);
  };
  const X509_NAME* subject = X509_get_subject_name(certificate);
  if (const int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); index >= 0) {
    add(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
  }
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> alternatives(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (const int wanted : {GEN_URI, GEN_DNS}) {
    for (int index = 0; index < sk_GENERAL_NAME_num(alternatives.get()); ++index) {
      int type = 0;
      const void* name = GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(alternatives.get(), index), &type);
      if (type == wanted) add(static_cast<const ASN1_STRING*>(name));
    }
  }
  return names;
}

}  // namespace strutd::server
