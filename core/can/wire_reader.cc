#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "core/can/scanner.h"
#include "core/can/wire.h"
#include "core/can/wire_layout.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

using namespace layout;

/// The year 2096. A later time is not a time.
constexpr std::uint64_t kLatestWireTimeNs = 4'000'000'000'000'000'000;

template <std::size_t kBytes>
std::uint64_t BigEndianAt(Datagram bytes, std::size_t offset) {
  std::uint64_t value = 0;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kBytes; ++i) value = value << 8 | bytes[offset + i];
  return value;
}

/// Copying a blank frame takes a few moves, where GCC would clear a new one with a slow string instruction.
inline Frame& AddFrame(std::vector<Frame>& frames) {
  static constexpr Frame kBlank;
  return frames.emplace_back(kBlank);
}

/// Takes the frame's data from the start of `bytes`. False if its id or length is impossible.
inline bool CompleteFrame(Frame& frame, std::size_t size, Datagram bytes) {
  if (size > (frame.fd ? kMaxFdBytes : kMaxClassicBytes)) return false;
  if (!frame.extended && !frame.error && frame.id > kMaxStandardId) return false;
  frame.size = static_cast<std::uint8_t>(size);
  if (frame.remote) return true;
  if (size > bytes.size()) return false;
  if (size == kMaxClassicBytes) {  // The usual case, as a single move.
    std::memcpy(frame.data.data(), bytes.data(), kMaxClassicBytes);
  } else {
    std::copy_n(bytes.begin(), size, frame.data.begin());
  }
  return true;
}

std::optional<DatagramHeader> DecodeCannelloni(Datagram bytes, std::vector<Frame>& frames) {
  if (bytes.size() < kCannelloniHeaderBytes || bytes[0] != kCannelloniVersion || bytes[1] != 0) return {};
  const DatagramHeader header{.sequence = bytes[2]};
  std::uint64_t count = BigEndianAt<2>(bytes, 3);
  for (bytes = bytes.subspan(kCannelloniHeaderBytes); count > 0; --count) {
    if (bytes.size() < kCannelloniFrameBytes) return {};
    Frame& frame = AddFrame(frames);
    const auto id = static_cast<std::uint32_t>(BigEndianAt<4>(bytes, 0));
    frame.id = id & kMaxExtendedId;
    frame.extended = (id & kIdExtended) != 0;
    frame.remote = (id & kIdRemote) != 0;
    frame.error = (id & kIdError) != 0;
    frame.fd = (bytes[4] & kCannelloniFd) != 0;
    const std::size_t data_at = kCannelloniFrameBytes + (frame.fd ? 1 : 0);
    if (bytes.size() < data_at || !CompleteFrame(frame, bytes[4] & 0x7FU, bytes.subspan(data_at))) return {};
    bytes = bytes.subspan(data_at + frame.Bytes().size());
  }
  return bytes.empty() ? std::optional(header) : std::nullopt;
}

bool DecodeAcfMessage(unsigned type, Datagram message, std::vector<Frame>& frames) {
  const bool brief = type == kAcfCanBrief || type == kAcfCanBriefV2;
  const bool second_version = type == kAcfCanV2 || type == kAcfCanBriefV2;
  if (type != kAcfCan && !brief && !second_version) return true;  // LIN, FlexRay and the like.
  const std::size_t data_at = brief ? kAcfCanBriefBytes : kAcfCanBytes;
  const std::uint8_t flags = message[2];
  const std::size_t padding = flags >> 6;
  if (message.size() < data_at + padding) return false;

  Frame& frame = AddFrame(frames);
  const auto id = static_cast<std::uint32_t>(BigEndianAt<4>(message, data_at - 4));
  const std::size_t size = message.size() - data_at - padding;
  frame.id = id & kMaxExtendedId;
  frame.extended = (flags & kAcfExtended) != 0;
  frame.remote = (flags & kAcfRemote) != 0;
  frame.fd = second_version ? (id & kAcfV2IdFd) != 0 : (flags & kAcfFd) != 0;
  frame.bus = second_version ? message[3] : message[3] & 0x1F;
  if (!brief && (flags & kAcfTimeValid) != 0) {
    const std::uint64_t time_ns = BigEndianAt<8>(message, 4);
    if (time_ns <= kLatestWireTimeNs) frame.time_ns = static_cast<std::int64_t>(time_ns);
  }
  return CompleteFrame(frame, size, message.subspan(data_at));
}

std::optional<DatagramHeader> DecodeIeee1722(Datagram bytes, std::vector<Frame>& frames) {
  if (bytes.size() < kAvtpSequenceBytes + kNtscfBytes) return {};
  const Datagram pdu = bytes.subspan(kAvtpSequenceBytes);
  const bool timed = pdu[0] == kTscf;
  const std::size_t header_bytes = timed ? kTscfBytes : kNtscfBytes;
  const bool first_version = (pdu[1] & 0x70) == 0;
  if ((!timed && pdu[0] != kNtscf) || !first_version || pdu.size() < header_bytes) return {};
  const std::size_t length = timed ? BigEndianAt<2>(pdu, 20) : BigEndianAt<2>(pdu, 1) & 0x7FF;
  if (length > pdu.size() - header_bytes) return {};

  for (Datagram rest = pdu.subspan(header_bytes, length); !rest.empty();) {
    if (rest.size() < 4) return {};
    const auto type_and_length = static_cast<unsigned>(BigEndianAt<2>(rest, 0));
    const std::size_t size = std::size_t{4} * (type_and_length & 0x1FF);
    if (size == 0 || size > rest.size()) return {};
    if (!DecodeAcfMessage(type_and_length >> 9, rest.first(size), frames)) return {};
    rest = rest.subspan(size);
  }
  return DatagramHeader{static_cast<std::uint32_t>(BigEndianAt<4>(bytes, 0)), BigEndianAt<8>(pdu, 4)};
}

std::optional<DatagramHeader> DecodePeak(Datagram bytes, std::vector<Frame>& frames) {
  do {
    if (bytes.size() < kPeakHeaderBytes) return {};
    const std::size_t length = BigEndianAt<2>(bytes, 0);
    const std::uint64_t type = BigEndianAt<2>(bytes, 2);
    const std::uint64_t kind = type & ~std::uint64_t{1};
    const std::size_t overhead = kPeakHeaderBytes + (type != kind ? kPeakCrcBytes : 0);
    if ((kind != kPeakClassic && kind != kPeakFd) || length < overhead || length > bytes.size()) return {};

    Frame& frame = AddFrame(frames);
    const std::uint64_t flags = BigEndianAt<2>(bytes, 22);
    const auto id = static_cast<std::uint32_t>(BigEndianAt<4>(bytes, 24));
    frame.id = id & kMaxExtendedId;
    frame.fd = kind == kPeakFd;
    // Senders set the flag, the id's bit or both.
    frame.extended = (flags & kPeakExtended) != 0 || (id & kIdExtended) != 0;
    frame.remote = (flags & kPeakRemote) != 0 || (id & kIdRemote) != 0;
    const std::uint64_t time_us = BigEndianAt<4>(bytes, 16) << 32 | BigEndianAt<4>(bytes, 12);
    if (time_us != 0 && time_us <= kLatestWireTimeNs / 1000) {
      frame.time_ns = static_cast<std::int64_t>(time_us * 1000);
    }
    const std::size_t code = bytes[21];
    if (code >= kFdBytesByCode.size()) return {};
    const std::size_t size = frame.fd ? kFdBytesByCode[code] : std::min(code, kMaxClassicBytes);
    if (!CompleteFrame(frame, size, bytes.subspan(kPeakHeaderBytes, length - overhead))) return {};
    bytes = bytes.subspan(length);
  } while (!bytes.empty());
  return DatagramHeader{};
}

bool DecodeFixedRecords(Datagram bytes, std::vector<Frame>& frames) {
  frames.clear();
  for (; !bytes.empty(); bytes = bytes.subspan(kFixedRecordBytes)) {
    Frame& frame = AddFrame(frames);
    frame.id = static_cast<std::uint32_t>(BigEndianAt<4>(bytes, 1));
    frame.extended = (bytes[0] & kFixedExtended) != 0;
    frame.remote = (bytes[0] & kFixedRemote) != 0;
    if (frame.id > kMaxExtendedId || !CompleteFrame(frame, bytes[0] & 0x0FU, bytes.subspan(5))) return false;
  }
  return true;
}

/// Nothing marks where a registration string ends, but text is never a valid record: as an id it would need
/// more than 29 bits. A converter may register with its MAC address instead, whose first byte is even.
std::optional<DatagramHeader> DecodeThirteenByte(Datagram bytes, std::vector<Frame>& frames) {
  const auto is_text = [](std::uint8_t byte) {
    return (byte >= ' ' && byte <= '~') || byte == '\r' || byte == '\n';
  };
  const std::size_t longest = std::min(bytes.size(), kFixedMaxRegistrationBytes);
  for (std::size_t text = bytes.size() % kFixedRecordBytes; text <= longest; text += kFixedRecordBytes) {
    if (!std::all_of(bytes.begin(), bytes.begin() + text, is_text)) break;
    if (DecodeFixedRecords(bytes.subspan(text), frames)) return DatagramHeader{};
  }
  const bool after_mac = bytes.size() > kFixedMacBytes &&
                         bytes.size() % kFixedRecordBytes == kFixedMacBytes && bytes[0] % 2 == 0;
  if (after_mac && DecodeFixedRecords(bytes.subspan(kFixedMacBytes), frames)) return DatagramHeader{};
  return {};
}

}  // namespace

WireFormat ParseWireFormat(std::string_view name) {
  for (std::size_t i = 0; i < kWireFormatNames.size(); ++i) {
    if (kWireFormatNames[i] == name) return static_cast<WireFormat>(i);
  }
  throw InputError(fmt::format("{} is not a gateway format; use one of {}", QuotedExcerpt(name),
                               fmt::join(kWireFormatNames, ", ")));
}

std::optional<std::uint64_t> ParseStreamId(std::string_view text) {
  std::string digits(text.starts_with("0x") ? text.substr(2) : text);
  std::erase(digits, ':');
  return ToInteger<std::uint64_t>(digits, 16);
}

std::optional<DatagramHeader> DecodeDatagram(WireFormat format, Datagram datagram,
                                             std::vector<Frame>& frames) {
  frames.clear();
  if (datagram.empty() || datagram.size() > kMaxDatagramBytes) return {};
  switch (format) {
    case WireFormat::kCannelloni:
      return DecodeCannelloni(datagram, frames);
    case WireFormat::kIeee1722:
      return DecodeIeee1722(datagram, frames);
    case WireFormat::kPeak:
      return DecodePeak(datagram, frames);
    case WireFormat::kThirteenByte:
      return DecodeThirteenByte(datagram, frames);
  }
  return {};
}

}  // namespace strutd::can
