#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/can/binding.h"
#include "core/can/counters.h"
#include "core/can/frame.h"
#include "core/can/wire.h"
#include "core/estimate/sample.h"

namespace strutd::cli {

/// A truck's CAN bus, as a forwarder reaches it.
class Bus {
 public:
  virtual ~Bus() = default;

  /// Waits a moment for frames, and returns the samples that they complete, valid until the next call.
  virtual std::span<const Sample> Receive() = 0;
  /// The samples that were still waiting for a frame.
  virtual std::span<const Sample> Drain() = 0;
  /// Drops the frames if it would have to wait. One other thread may call it.
  virtual void Send(std::span<const can::Frame> frames) = 0;

  [[nodiscard]] bool HasEnded() const { return has_ended_; }
  [[nodiscard]] const can::Counters& Counters() const { return counters_; }
  /// Lines or datagrams that were skipped, and why the last one was.
  [[nodiscard]] std::uint64_t SkippedCount() const { return skipped_count_; }
  [[nodiscard]] const std::string& LastSkipped() const { return last_skipped_; }

 protected:
  static constexpr int kWaitMs = 50;

  template <typename Clock>
  static std::int64_t NowNs() {
    return std::chrono::duration_cast<std::chrono::nanoseconds>(Clock::now().time_since_epoch()).count();
  }

  /// What turns the steady clock into the date. It follows when the date is set, but not its every tremor.
  std::int64_t DateOffsetNs();
  void Skip(std::string why);

  can::Counters counters_;
  bool has_ended_ = false;

 private:
  std::int64_t date_offset_ns_ = 0;
  std::uint64_t skipped_count_ = 0;
  std::string last_skipped_;
};

/// Reads candump's lines from standard input, and writes frames to standard output as its log would.
[[nodiscard]] std::unique_ptr<Bus> OpenCandumpBus(std::shared_ptr<const can::Binding> binding,
                                                  double rate_hz);

struct GatewayAddresses {
  std::string listen;    ///< IP:PORT.
  std::string gateway;   ///< The one IP address that may send. Empty for any, if `listen` is on loopback.
  int results_port = 0;  ///< 0 for the one that the gateway sends from.
};

/// Exchanges datagrams with a gateway. Throws InputError or std::system_error.
[[nodiscard]] std::unique_ptr<Bus> OpenGatewayBus(const GatewayAddresses& addresses, can::WireFormat format,
                                                  std::shared_ptr<const can::Binding> binding,
                                                  double rate_hz);

}  // namespace strutd::cli
