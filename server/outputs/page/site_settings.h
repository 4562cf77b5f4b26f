#pragma once

#include <string>
#include <vector>

namespace strutd::server {

/// Which Host headers are served. By pointing its own name at this machine, a foreign site could otherwise
/// have a visitor's browser read the fleet for it.
struct HostRule {
  bool any = false;
  std::vector<std::string> names;  ///< In lower case; besides localhost and numeric addresses.
};

/// The mine's own pictures of the ground, which the browser fetches.
struct TileSource {
  std::string url;     ///< With {z}, {x} and {y}; empty for a plain ground.
  std::string origin;  ///< Its scheme, host and port.
  std::string credit;
  int max_zoom = 18;  ///< Beyond it, tiles are enlarged.
};

struct SiteSettings {
  HostRule hosts;
  TileSource tiles;
};

}  // namespace strutd::server
