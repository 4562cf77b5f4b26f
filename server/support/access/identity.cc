#include "server/support/access/identity.h"

#include <algorithm>

namespace strutd::server {
namespace {

bool MatchesAny(const std::vector<std::string>& patterns, std::string_view text) {
  return std::ranges::any_of(patterns,
                             [text](const std::string& pattern) { return MatchesPattern(pattern, text); });
}

}  // namespace

bool MatchesPattern(std::string_view pattern, std::string_view text) {
  std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return pattern == text;
  if (!text.starts_with(pattern.substr(0, star))) return false;
  text.remove_prefix(star);
  pattern.remove_prefix(star + 1);
  // The earliest match of each inner part leaves the most for the rest, so nothing needs backtracking.
  while ((star = pattern.find('*')) != std::string_view::npos) {
    const std::size_t found = text.find(pattern.substr(0, star));
    if (found == std::string_view::npos) return false;
    text.remove_prefix(found + star);
    pattern.remove_prefix(star + 1);
  }
  return text.ends_with(pattern);
}

bool Identity::MaySend(std::string_view vehicle_id) const { return MatchesAny(send, vehicle_id); }

bool Identity::MayRead(std::string_view vehicle_id) const { return MatchesAny(read, vehicle_id); }

}  // namespace strutd::server
