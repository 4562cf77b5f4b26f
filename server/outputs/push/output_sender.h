#pragma once

#include <chrono>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace strutd::v1 {
class Record;
}

namespace strutd::server {

/// The receiver did not take a record, but may later.
class DeliveryError : public std::runtime_error {
 public:
  explicit DeliveryError(const std::string& cause, std::chrono::seconds retry_after = {})
      : std::runtime_error(cause), retry_after_(retry_after) {}

  /// How long the receiver asked to be left alone.
  [[nodiscard]] std::chrono::seconds RetryAfter() const { return retry_after_; }

 private:
  std::chrono::seconds retry_after_;
};

/// What an OutputSender tells its caller, on the caller's thread.
class DeliveryProgress {
 public:
  static constexpr std::chrono::milliseconds kTickPeriod{100};

  virtual ~DeliveryProgress() = default;

  /// The first record that was still open has been delivered or, if there is a `refusal`, never will be.
  virtual void Settle(std::string_view refusal) = 0;
  /// To be called at least every kTickPeriod. It throws if the sending must end.
  virtual void Tick() = 0;
};

/// The protocol of one kind of output. One thread makes every call.
class OutputSender {
 public:
  virtual ~OutputSender() = default;

  /// Returns once every record is settled, in order. Throws DeliveryError; those that are open then may or
  /// may not have arrived.
  virtual void Send(std::span<const v1::Record> records, DeliveryProgress& progress) = 0;

  /// Called about once a second between sends. Throws DeliveryError if the receiver is known to be away.
  virtual void Idle() {}
};

}  // namespace strutd::server
