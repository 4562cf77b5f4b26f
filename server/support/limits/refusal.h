#pragma once

#include <array>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace strutd::server {

enum class Reason {
  // Limits, named as their keys in the configuration.
  kMessageBytes,
  kBatchSamples,
  kIdBytes,
  kSampleRate,
  kVehicles,
  kConnections,
  kStreams,
  kSubscribers,
  kQueries,
  // The rest.
  kUnauthenticated,
  kPermissionDenied,
  kInvalidRequest,
  kInvalidBatch,
  kUnknownProfile,
  kSuperseded,
  kAlreadyProcessed,
  kRequestTimeout,
};

/// By value: the `reason` label of strutd_rejections_total.
inline constexpr std::array<std::string_view, 17> kReasonNames = {
    "message_bytes",     "batch_samples",   "id_bytes",      "sample_rate_hz",  "vehicles",
    "connections",       "streams",         "subscribers",   "queries",         "unauthenticated",
    "permission_denied", "invalid_request", "invalid_batch", "unknown_profile", "superseded",
    "already_processed", "request_timeout"};

[[nodiscard]] constexpr std::string_view ReasonName(Reason reason) {
  return kReasonNames[static_cast<std::size_t>(reason)];
}

[[nodiscard]] constexpr bool IsLimit(Reason reason) { return reason <= Reason::kQueries; }

/// A call or a batch is turned away. Whoever catches it counts it, and passes the message to the caller.
class Refusal : public std::runtime_error {
 public:
  Refusal(Reason reason, const std::string& message) : std::runtime_error(message), reason_(reason) {}
  [[nodiscard]] Reason GetReason() const { return reason_; }

 private:
  Reason reason_;
};

}  // namespace strutd::server
