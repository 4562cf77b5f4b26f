#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/can/assembler.h"
#include "core/can/resequencer.h"
#include "core/can/wire.h"

namespace strutd::can {

/// Long enough for two of cannelloni's 100 ms datagrams that have swapped places.
inline constexpr double kDefaultReorderWaitS = 0.15;

/// One truck's side of a gateway link: from datagrams as they arrive to samples, timed on the clock of the
/// arrivals. That clock is steady and not negative.
class Receiver {
 public:
  /// `counters` may be shared with other receivers of the same thread.
  Receiver(WireFormat format, std::shared_ptr<const Binding> binding, double rate_hz, double wait_s,
           Counters& counters);

  /// `header` and `frames` are what DecodeDatagram() made of `datagram`. It may overwrite `frames`.
  void Receive(Datagram datagram, const DatagramHeader& header, std::vector<Frame>& frames,
               std::int64_t arrival_ns, SampleList& out);

  /// When to call Expire(), or kNoDeadline.
  [[nodiscard]] std::int64_t DeadlineNs() const;
  /// Gives up on what is overdue. `frames` is scratch space.
  void Expire(std::int64_t now_ns, std::vector<Frame>& frames, SampleList& out);
  /// Gives up on everything that is awaited.
  void Flush(std::vector<Frame>& frames, SampleList& out);

  [[nodiscard]] const SampleAssembler& Assembler() const { return assembler_; }

 private:
  [[nodiscard]] bool IsRepeat(Datagram datagram, const std::vector<Frame>& frames);
  [[nodiscard]] bool PressuresVary(const std::vector<Frame>& frames) const;
  void ReleaseHeld(std::int64_t now_ns, std::vector<Frame>& frames, SampleList& out);

  WireFormat format_;
  const Binding& binding_;
  Counters& counters_;
  SampleAssembler assembler_;
  std::optional<Resequencer> resequencer_;
  std::array<std::size_t, 8> recent_fingerprints_{};
  std::size_t datagrams_ = 0;
};

}  // namespace strutd::can
