#include "server/support/access/access_control.h"

#include <strings.h>

namespace strutd::server {
namespace {

/// What the stars of `pattern`, and all between them, stand for in a name that matches it.
std::string_view MatchedPart(std::string_view pattern, std::string_view name) {
  const std::size_t first = pattern.find('*');
  if (first == std::string_view::npos) return name;
  name.remove_suffix(pattern.size() - pattern.rfind('*') - 1);
  return name.substr(first);
}

/// In one pass, so that a name that looks like a placeholder stays text.
void FillPlaceholders(std::vector<std::string>& patterns, std::string_view name, std::string_view match) {
  for (std::string& pattern : patterns) {
    for (std::size_t at = 0; at < pattern.size();) {
      const auto fill = [&](std::string_view placeholder, std::string_view text) {
        if (pattern.compare(at, placeholder.size(), placeholder) != 0) return false;
        pattern.replace(at, placeholder.size(), text);
        at += text.size();
        return true;
      };
      if (!fill(IdentityRule::kNamePlaceholder, name) && !fill(IdentityRule::kMatchPlaceholder, match)) ++at;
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

/// The order of the rules decides, so that one that revokes any of a certificate's names comes first.
std::shared_ptr<const Identity> FindByCertificate(const std::vector<IdentityRule>& rules,
                                                  const std::vector<std::string>& names) {
  for (const IdentityRule& rule : rules) {
    for (const std::string& name : names) {
      // A '*' in the name would widen the patterns that it is put into.
      if (name.empty() || name.find('*') != std::string::npos) continue;
      if (!MatchesPattern(rule.certificate_name, name)) continue;
      Identity identity = rule.identity;
      // Each holder of a certificate has its own share of the limits.
      if (rule.certificate_name != name) identity.name += "/" + name;
      const std::string_view match = MatchedPart(rule.certificate_name, name);
      FillPlaceholders(identity.send, name, match);
      FillPlaceholders(identity.read, name, match);
      return std::make_shared<const Identity>(std::move(identity));
    }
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
  const MutexLock lock(mutex_);
  rules_ = std::make_shared<const std::vector<IdentityRule>>(std::move(rules));
  ++generation_;
}

std::shared_ptr<const Identity> AccessControl::Authenticate(const Credentials& credentials) const {
  const auto rules = Rules();
  if (rules->empty()) return std::make_shared<const Identity>(Identity{"", {"*"}, {"*"}});
  return credentials.token.empty() ? FindByCertificate(*rules, credentials.certificate_names)
                                   : FindByToken(*rules, credentials.token);
}

std::shared_ptr<const std::vector<IdentityRule>> AccessControl::Rules() const {
  const MutexLock lock(mutex_);
  return rules_;
}

}  // namespace strutd::server
