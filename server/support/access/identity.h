#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace strutd::server {

/// Whether `text` matches `pattern`, in which each '*' stands for any run of characters.
[[nodiscard]] bool MatchesPattern(std::string_view pattern, std::string_view text);

/// A caller, and the vehicles that are its own.
struct Identity {
  std::string name;               ///< Empty if the daemon asks for no credentials.
  std::vector<std::string> send;  ///< Patterns of vehicle ids.
  std::vector<std::string> read;

  [[nodiscard]] bool MaySend(std::string_view vehicle_id) const;
  [[nodiscard]] bool MayRead(std::string_view vehicle_id) const;
  bool operator==(const Identity&) const = default;
};

}  // namespace strutd::server
