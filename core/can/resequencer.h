#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/can/assembler.h"
#include "core/can/counters.h"
#include "core/can/wire.h"

namespace strutd::can {

[[nodiscard]] std::size_t Fingerprint(Datagram datagram);

/// Puts one gateway's datagrams in the order of their sequence numbers. One that is next in line is never
/// copied or delayed. One that has overtaken others is held until they come, for a bounded time and size.
class Resequencer {
 public:
  static constexpr std::size_t kMaxHeldBytes = std::size_t{64} << 10;

  struct Released {
    std::vector<std::uint8_t> bytes;
    Delivery delivery;
  };

  Resequencer(int sequence_bits, double wait_s, Counters& counters);

  /// True if the datagram is next in line; otherwise it is held or dropped. Either way, call Release() until
  /// it is empty before the next Admit().
  [[nodiscard]] bool Admit(std::uint32_t sequence, Datagram datagram, std::int64_t arrival_ns);

  /// The first held datagram, if its turn has come or the wait is over.
  [[nodiscard]] std::optional<Released> Release(std::int64_t now_ns);

  [[nodiscard]] std::int64_t DeadlineNs() const;

 private:
  struct Held {
    std::uint32_t sequence = 0;
    Released datagram;
  };

  /// What happened to a recent sequence number.
  struct Fate {
    std::uint16_t fingerprint = 0;
    bool skipped = false;
  };

  /// Negative if `sequence` has had its turn.
  [[nodiscard]] std::int64_t Ahead(std::uint32_t sequence) const;
  void StartAt(std::uint32_t sequence);
  void Pass(Datagram datagram);
  Fate& FateOf(std::uint32_t sequence) { return fates_[sequence % fates_.size()]; }

  int sequence_bits_;
  std::int64_t wait_ns_;
  Counters& counters_;
  std::uint32_t expected_ = 0;
  std::int64_t last_arrival_ns_ = kNoTime;
  std::vector<Held> held_;  ///< In order.
  std::size_t held_bytes_ = 0;
  bool waiting_ended_ = false;
  std::array<Fate, 256> fates_{};
};

}  // namespace strutd::can
