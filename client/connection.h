#pragma once

#include <filesystem>
#include <limits>
#include <stdexcept>
#include <string>

namespace strutd::client {

inline constexpr const char* kDefaultServer = "127.0.0.1:50051";

/// Where a daemon is, and how to prove who we are.
struct Connection {
  std::string server = kDefaultServer;  ///< HOST:PORT.

  /// Naming any of the three files turns TLS on as well. They are PEM, and are read at every reconnect.
  bool tls = false;
  std::filesystem::path ca_file{};           ///< Empty to trust the system's authorities.
  std::filesystem::path certificate_file{};  ///< Ours, for mutual TLS.
  std::filesystem::path key_file{};
  std::string server_name{};  ///< The name in the daemon's certificate, if it is not the host in `server`.

  std::string token{};
  /// A token is sent without TLS only to this machine, unless something else, such as a VPN, hides the link.
  bool allow_plaintext_token = false;

  /// A proxy sends the calls that have the same key to the same node.
  std::string routing_key{};

  /// A link is pinged after this much silence, and given up if the answer takes as long again. A
  /// sender of live alarms on a radio link wants about 1.2 s, as TCP is slow to notice that a link is back.
  double keepalive_s = 10;

  /// Compresses what we send, for a slow link. It pays with large batches, as those of a backlog are.
  bool gzip = false;

  [[nodiscard]] bool UsesTls() const {
    return tls || !ca_file.empty() || !certificate_file.empty() || !key_file.empty();
  }
};

/// How a stream or subscription rides out an outage. A refusal, such as of the credentials, is not retried.
struct Reconnect {
  /// The pause doubles with each failure. It is cut by up to half at random, so that a fleet spreads out.
  double first_pause_s = 0.05;
  double longest_pause_s = 1;
  double give_up_after_s = std::numeric_limits<double>::infinity();
  /// False fails at once if the daemon has never answered, which suits a person who may have mistyped.
  bool wait_for_first_connection = true;
};

/// The values are gRPC's status codes.
enum class StatusCode {
  kCancelled = 1,
  kUnknown = 2,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kAlreadyExists = 6,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kAborted = 10,
  kOutOfRange = 11,
  kUnimplemented = 12,
  kInternal = 13,
  kUnavailable = 14,
  kDataLoss = 15,
  kUnauthenticated = 16,
};

/// A call failed. The message names the server, the cause and, if there is one, the remedy.
class RpcError : public std::runtime_error {
 public:
  RpcError(StatusCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] StatusCode Code() const { return code_; }

 private:
  StatusCode code_;
};

}  // namespace strutd::client
