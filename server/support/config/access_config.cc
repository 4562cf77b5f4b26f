#include "server/support/config/access_config.h"

#include <set>

#include "core/input_error.h"

namespace strutd::server {
namespace {

TlsSettings ReadTls(const TomlTable& table) {
  table.AllowOnly({"certificate", "key", "client_ca", "require_client_certificate"});
  TlsSettings tls{
      table.Path("certificate"), table.Path("key"), {}, table.Boolean("require_client_certificate", false)};
  if (table.Has("client_ca")) {
    tls.client_ca = table.Path("client_ca");
  } else if (tls.require_client_certificate) {
    table.Fail("require_client_certificate", "require_client_certificate needs client_ca");
  }
  try {
    static_cast<void>(ReadTlsFiles(tls));
  } catch (const InputError& error) {
    table.Fail("certificate", error.what());
  }
  return tls;
}

std::vector<std::string> ReadPatterns(const TomlTable& table, std::string_view key) {
  std::vector<std::string> patterns = table.Strings(key);
  for (const std::string& pattern : patterns) {
    for (const std::string_view placeholder :
         {IdentityRule::kNamePlaceholder, IdentityRule::kMatchPlaceholder}) {
      if (pattern.find(placeholder) != std::string::npos && table.Has("token_sha256")) {
        table.Fail(key, fmt::format("a token has no {}; give tokens an identity of their own", placeholder));
      }
    }
  }
  return patterns;
}

IdentityRule ReadIdentity(const TomlTable& table, bool mutual_tls, std::set<TokenHash>& hashes_seen) {
  table.AllowOnly({"name", "token_sha256", "certificate_name", "send", "read"});
  IdentityRule rule{{table.String("name"), ReadPatterns(table, "send"), ReadPatterns(table, "read")},
                    {},
                    table.String("certificate_name", "")};
  if (rule.identity.name.empty()) table.Fail("name", "an identity's name is empty");
  for (const std::string& hex : table.Strings("token_sha256")) {
    // The value is not repeated, as it may be the token itself.
    const auto hash = ParseHash(hex);
    if (!hash) {
      table.Fail("token_sha256",
                 "token_sha256 takes hashes of 64 hexadecimal digits; strutd --new-token makes one");
    }
    if (!hashes_seen.insert(*hash).second) table.Fail("token_sha256", "this token is listed twice");
    rule.token_hashes.push_back(*hash);
  }
  if (!table.Has("token_sha256") && rule.certificate_name.empty()) {
    table.Fail("name", "an identity needs token_sha256 or certificate_name");
  }
  if (!rule.certificate_name.empty() && !mutual_tls) {
    table.Fail("certificate_name", "certificate_name needs client_ca in [tls]");
  }
  return rule;
}

}  // namespace

void ReadAccessConfig(Config& config) {
  const TomlTable& root = config.root;
  if (root.Has("tls")) config.tls = ReadTls(root.Table("tls"));
  const bool mutual_tls = config.tls && !config.tls->client_ca.empty();
  std::set<std::string> names;
  std::set<TokenHash> hashes;
  for (const TomlTable& table : root.Tables("identity")) {
    config.identities.push_back(ReadIdentity(table, mutual_tls, hashes));
    const std::string& name = config.identities.back().identity.name;
    if (!names.insert(name).second)
      table.Fail("name", fmt::format("there is already an identity {}", Quoted(name)));
  }
  if (mutual_tls && config.identities.empty()) {
    root.Table("tls").Fail(
        "client_ca",
        "client_ca needs an [[identity]] whose certificate_name says who may send and read what");
  }
}

void RequireProtection(const Config& config, const TomlTable& table, const ListenAddress& address,
                       bool encrypted) {
  const bool allow_unauthenticated = table.Boolean("allow_unauthenticated", false);
  const bool allow_plaintext = table.Boolean("allow_plaintext", false);
  if (address.IsLoopback()) return;
  if (config.identities.empty() && !allow_unauthenticated) {
    table.Fail("listen",
               fmt::format("{} is beyond loopback, and anyone could use it; add an [[identity]], or set "
                           "allow_unauthenticated = true in this table",
                           address.ToString()));
  }
  if (!config.identities.empty() && !encrypted && !allow_plaintext) {
    table.Fail("listen",
               fmt::format("{} is beyond loopback, and tokens would cross the network in clear; add "
                           "[tls], or set allow_plaintext = true in this table",
                           address.ToString()));
  }
}

}  // namespace strutd::server
