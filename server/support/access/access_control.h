#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/annotated_mutex.h"
#include "server/support/access/identity.h"
#include "server/support/access/token.h"

namespace strutd::server {

/// One [[identity]] of the configuration.
struct IdentityRule {
  // In its patterns, these stand for the name in the caller's certificate, and for the part of that name
  // from the first '*' of `certificate_name` to the last.
  static constexpr std::string_view kNamePlaceholder = "{certificate_name}";
  static constexpr std::string_view kMatchPlaceholder = "{certificate_match}";

  Identity identity;
  std::vector<TokenHash> token_hashes;
  std::string certificate_name;  ///< A pattern; empty if no certificate proves this identity.
};

/// What a caller presented.
struct Credentials {
  std::string token;  ///< Never to be logged.
  /// Of a client certificate that TLS has verified: its common name, then its URI and DNS alternative names.
  std::vector<std::string> certificate_names;
};

/// The token in the value of an Authorization header. Any scheme but Bearer gives a token that nobody has.
[[nodiscard]] std::string BearerToken(std::string_view authorization);

/// Turns credentials into identities. Safe from any thread.
class AccessControl {
 public:
  /// With no rules, everyone may send and read every vehicle.
  explicit AccessControl(std::vector<IdentityRule> rules = {}) { Replace(std::move(rules)); }

  void Replace(std::vector<IdentityRule> rules);

  /// Null if the credentials are missing or wrong. A token, if there is one, decides.
  [[nodiscard]] std::shared_ptr<const Identity> Authenticate(const Credentials& credentials) const;

  [[nodiscard]] bool RequiresCredentials() const { return !Rules()->empty(); }

  /// Changes with each Replace(). Whoever holds a connection open must then authenticate it again.
  [[nodiscard]] std::uint64_t Generation() const { return generation_; }

 private:
  [[nodiscard]] std::shared_ptr<const std::vector<IdentityRule>> Rules() const;

  mutable Mutex mutex_;
  std::shared_ptr<const std::vector<IdentityRule>> rules_ STRUTD_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> generation_{0};
};

}  // namespace strutd::server
