#pragma once

#include "server/support/limits/quota.h"

namespace strutd::server {

struct CallQuotas {
  Quota connections{Reason::kConnections, "address"};
  Quota streams{Reason::kStreams};
  Quota subscribers{Reason::kSubscribers};
  Quota queries{Reason::kQueries};
  /// Calls that need no credentials are counted apart, by address, so that strangers cannot crowd out the
  /// rest.
  Quota probes{Reason::kQueries};
};

}  // namespace strutd::server
