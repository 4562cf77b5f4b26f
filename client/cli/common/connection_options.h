#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/cli/common/command.h"
#include "client/connection.h"

namespace strutd::cli {

/// The options of every subcommand that talks to a daemon. The object must outlive the parse.
class ConnectionOptions {
 public:
  enum class Servers { kOne, kSeveral };

  void AddTo(Command& command, Servers servers = Servers::kOne);

  /// Whether --server was given, for a subcommand that can do without a daemon.
  [[nodiscard]] bool NamesServer() const { return !servers_.empty(); }

  /// One for each server, or for the default one. `vehicle_id` is the routing key unless the user gave one.
  /// Throws InputError.
  [[nodiscard]] std::vector<client::Connection> All(const std::string& vehicle_id = "") const;
  [[nodiscard]] client::Connection One(const std::string& vehicle_id = "") const;

 private:
  std::vector<std::string> servers_;
  bool tls_ = false;
  bool allow_plaintext_token_ = false;
  bool gzip_ = false;
  std::string ca_file_;
  std::string certificate_file_;
  std::string key_file_;
  std::string server_name_;
  std::string token_file_;
  std::string routing_key_;
};

/// Calls `ask` for each connection, so that a node that is down does not hide the others. An RpcError is
/// printed and makes the result 1, the exit status of an incomplete answer. If none answers, the last is
/// thrown.
[[nodiscard]] int AskEach(const std::vector<client::Connection>& connections,
                          const std::function<void(const client::Connection&)>& ask);

}  // namespace strutd::cli
