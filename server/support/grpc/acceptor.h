#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <thread>
#include <unordered_map>

#include "core/annotated_mutex.h"
#include "server/support/config/config.h"
#include "server/support/config/listen_address.h"
#include "server/support/counters/counters.h"
#include "server/support/limits/quota.h"

namespace strutd::server {

/// Listens on a TCP port, and hands on the connections that are within the limits. gRPC's own listener has no
/// such limits, and stops for good the first time that the process runs out of descriptors.
class Acceptor {
 public:
  /// Takes over a connected socket.
  using Handler = std::function<void(int listener, int connection)>;

  /// Binds, and throws if it cannot. Connections wait until Start().
  Acceptor(const ListenAddress& address, Quota& connections, Counters& counters);
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor();

  [[nodiscard]] const ListenAddress& Bound() const { return bound_; }

  /// `handler` runs on the acceptor's thread.
  void Start(Handler handler);

  /// Applies the configuration, and notices which connections have closed. Call it before Start(), and often.
  void Refresh(const Config& config);

 private:
  /// Whoever took a connection closes it without a word. Its descriptor then leads to another inode, or to
  /// none.
  struct Connection {
    ino_t inode = 0;
    Quota::Place place;
  };

  void Run(const Handler& handler);
  [[nodiscard]] bool Admit(int connection, const std::string& peer);
  void ForgetClosed() STRUTD_REQUIRES(mutex_);

  ListenAddress bound_;
  int listener_;
  Quota& quota_;
  Counters& counters_;

  Mutex mutex_;
  std::size_t max_connections_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::size_t max_per_address_ STRUTD_GUARDED_BY(mutex_) = 0;
  unsigned unacknowledged_timeout_ms_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::unordered_map<int, Connection> connections_ STRUTD_GUARDED_BY(mutex_);  ///< By descriptor.
  std::chrono::steady_clock::time_point last_search_ STRUTD_GUARDED_BY(mutex_);

  std::thread thread_;
};

}  // namespace strutd::server
