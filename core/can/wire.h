#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/can/frame.h"

// How gateways pack CAN frames into UDP datagrams. docs/can.md lists each format's source.
namespace strutd::can {

enum class WireFormat { kCannelloni, kIeee1722, kPeak, kThirteenByte };

/// By WireFormat.
inline constexpr std::array<std::string_view, 4> kWireFormatNames = {"cannelloni", "ieee1722", "peak",
                                                                     "13-byte"};

/// Throws InputError, listing the valid names.
[[nodiscard]] WireFormat ParseWireFormat(std::string_view name);

/// An IEEE 1722 stream id: up to 16 hexadecimal digits, perhaps after "0x" or with colons among them.
[[nodiscard]] std::optional<std::uint64_t> ParseStreamId(std::string_view text);

/// A jumbo frame's worth. Longer datagrams are refused unread.
inline constexpr std::size_t kMaxDatagramBytes = 9000;

using Datagram = std::span<const std::uint8_t>;

/// The most frames that a gateway takes in one datagram. Open1722's listener discards a longer one.
[[nodiscard]] constexpr std::size_t MostFramesAccepted(WireFormat format) {
  return format == WireFormat::kIeee1722 ? 15 : kMaxDatagramBytes;
}

/// The width of a format's datagram sequence number; 0 if it has none.
[[nodiscard]] constexpr int SequenceBits(WireFormat format) {
  return format == WireFormat::kCannelloni ? 8 : format == WireFormat::kIeee1722 ? 32 : 0;
}

/// Fields that a format lacks are 0.
struct DatagramHeader {
  std::uint32_t sequence = 0;
  std::uint64_t stream_id = 0;
};

/// Replaces `frames` with those of `datagram`. Empty if any part of it is malformed, since the rest may then
/// be anything. Allocates only if `frames` must grow.
[[nodiscard]] std::optional<DatagramHeader> DecodeDatagram(WireFormat format, Datagram datagram,
                                                           std::vector<Frame>& frames);

/// Packs frames into one datagram after another, numbering them.
class DatagramWriter {
 public:
  /// Fits an IPv6 packet inside a VPN tunnel.
  static constexpr std::size_t kMaxBytes = 1232;

  explicit DatagramWriter(WireFormat format, std::uint64_t stream_id = 0)
      : format_(format), stream_id_(stream_id) {}

  /// Whether the format has room for such a frame at all: only cannelloni has error frames, and the 13-byte
  /// format has no CAN FD.
  [[nodiscard]] bool Carries(const Frame& frame) const;

  /// False, and nothing is added, if the datagram is full. Carries(frame) must hold.
  bool Add(const Frame& frame);

  [[nodiscard]] std::size_t FrameCount() const { return frame_count_; }
  [[nodiscard]] bool Empty() const { return frame_count_ == 0; }

  /// Ends a datagram that is not Empty(). It is valid until the next Add(), which starts another.
  [[nodiscard]] Datagram Finish();

 private:
  WireFormat format_;
  std::uint64_t stream_id_;
  std::uint32_t sequence_ = 0;
  std::size_t frame_count_ = 0;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace strutd::can
