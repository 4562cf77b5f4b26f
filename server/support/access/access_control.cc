#include "server/support/access/access_control.h"

#include <strings.h>

namespace strutd::server {
namespace {

void FillPlaceholders(std::vector<std::string>& patterns, const std::string& certificate_name) {
  constexpr std::string_view kPlaceholder = IdentityRule::kCertificatePlaceholder;
  for (std::string& pattern : patterns) {
    for (std::size_t at = 0; (at = pattern.find(kPlaceholder, at)) != std::string::npos;
         at += certificate_name.size()) {
      pattern.replace(at, kPlaceholder.size(), certificate_name);
    }
  }
}

std::shared_ptr<const Identity> FindByToken(const std::vector<IdentityRule>& rules, std::string_view token) {
  const TokenHash presented = HashToken(token);
  const IdentityRule* found = nullptr;
  // No early exit, so that the time taken says nothing about a match.
  for (const IdentityRule& rule : rules) {
    for (const TokenHash& hash : rule.token_hashes) {
      if (SameHash(hash, presented)) found = &rule;
    }
  }
  return found ? std::make_shared<const Identity>(found->identity) : nullptr;
}

std::shared_ptr<const Identity> FindByCertificate(const std::vector<IdentityRule>& rules,
                                                  const std::string& name) {
  // A '*' in the name would widen the patterns that it is put into.
  if (name.empty() || name.find('*') != std::string::npos) return nullptr;
  for (const IdentityRule& rule : rules) {
    if (!MatchesPattern(rule.certificate_name, name)) continue;
    Identity identity = rule.identity;
    // Each holder of a certificate has its own share of the limits.
    if (rule.certificate_name != name) identity.name += "/" + name;
    FillPlaceholders(identity.send, name);
    FillPlaceholders(identity.read, name);
    return std::make_shared<const Identity>(std::move(identity));
  }
  return nullptr;
}

}  // namespace

std::string BearerToken(std::string_view authorization) {
  constexpr std::string_view kScheme = "Bearer ";
  if (authorization.empty()) return {};
  const std::size_t start = authorization.find_first_not_of(' ', kScheme.size());
  if (start == std::string_view::npos ||
      strncasecmp(authorization.data(), kScheme.data(), kScheme.size()) != 0) {
    return "(not a bearer token)";
  }
  return std::string(authorization.substr(start));
}

void AccessControl::Replace(std::vector<IdentityRule> rules) {
  const std::scoped_lock lock(mutex_);
  rules_ = std::make_shared<const std::vector<IdentityRule>>(std::move(rules));
  ++generation_;
}

std::shared_ptr<const Identity> AccessControl::Authenticate(const Credentials& credentials) const {
  const auto rules = Rules();
  if (rules->empty()) return std::make_shared<const Identity>(Identity{"", {"*"}, {"*"}});
  return credentials.token.empty() ? FindByCertificate(*rules, credentials.certificate_name)
                                   : FindByToken(*rules, credentials.token);
}

std::shared_ptr<const std::vector<IdentityRule>> AccessControl::Rules() const {
  const std::scoped_lock lock(mutex_);
  return rules_;
}

}  // namespace strutd::server
