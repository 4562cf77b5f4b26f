#include <algorithm>

#include "core/can/wire.h"
#include "core/can/wire_layout.h"

namespace strutd::can {
namespace {

using namespace layout;

template <std::size_t kBytes>
void PutBigEndian(std::uint8_t* at, std::uint64_t value) {
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kBytes; ++i) at[i] = static_cast<std::uint8_t>(value >> 8 * (kBytes - 1 - i));
}

std::uint32_t IdWithFlags(const Frame& frame) {
  return frame.id | (frame.extended ? kIdExtended : 0) | (frame.remote ? kIdRemote : 0) |
         (frame.error ? kIdError : 0);
}

std::size_t DatagramHeaderBytes(WireFormat format) {
  if (format == WireFormat::kCannelloni) return kCannelloniHeaderBytes;
  return format == WireFormat::kIeee1722 ? kAvtpSequenceBytes + kNtscfBytes : 0;
}

std::size_t RecordBytes(WireFormat format, const Frame& frame) {
  switch (format) {
    case WireFormat::kCannelloni:
      return kCannelloniFrameBytes + (frame.fd ? 1 : 0) + frame.Bytes().size();
    case WireFormat::kIeee1722:
      return kAcfCanBytes + (frame.size + std::size_t{3}) / 4 * 4;
    case WireFormat::kPeak:
      return kPeakHeaderBytes + (frame.fd ? kFdBytesByCode[FdLengthCode(frame.size)] : kMaxClassicBytes);
    case WireFormat::kThirteenByte:
      break;
  }
  return kFixedRecordBytes;
}

/// Fills in a zeroed record but for its data, and returns where that belongs.
std::size_t PutRecordHeader(WireFormat format, const Frame& frame, std::span<std::uint8_t> record) {
  const bool timed = frame.time_ns >= 0;
  const std::uint64_t time_ns = timed ? static_cast<std::uint64_t>(frame.time_ns) : 0;
  switch (format) {
    case WireFormat::kCannelloni:
      PutBigEndian<4>(&record[0], IdWithFlags(frame));
      record[4] = frame.size | (frame.fd ? kCannelloniFd : 0);
      return kCannelloniFrameBytes + (frame.fd ? 1 : 0);
    case WireFormat::kIeee1722:
      PutBigEndian<2>(&record[0], kAcfCan << 9 | record.size() / 4);
      record[2] = (record.size() - kAcfCanBytes - frame.size) << 6 | (timed ? kAcfTimeValid : 0) |
                  (frame.remote ? kAcfRemote : 0) | (frame.extended ? kAcfExtended : 0) |
                  (frame.fd ? kAcfFd : 0);
      record[3] = frame.bus & 0x1F;
      PutBigEndian<8>(&record[4], time_ns);
      PutBigEndian<4>(&record[12], frame.id);
      return kAcfCanBytes;
    case WireFormat::kPeak:
      PutBigEndian<2>(&record[0], record.size());
      PutBigEndian<2>(&record[2], frame.fd ? kPeakFd : kPeakClassic);
      PutBigEndian<4>(&record[12], time_ns / 1000);
      PutBigEndian<4>(&record[16], time_ns / 1000 >> 32);
      record[21] = FdLengthCode(frame.size);
      record[23] = (frame.remote ? kPeakRemote : 0) | (frame.extended ? kPeakExtended : 0) |
                   (frame.fd ? kPeakLongData : 0);
      PutBigEndian<4>(&record[24], IdWithFlags(frame));
      return kPeakHeaderBytes;
    case WireFormat::kThirteenByte:
      break;
  }
  record[0] = frame.size | (frame.extended ? kFixedExtended : 0) | (frame.remote ? kFixedRemote : 0);
  PutBigEndian<4>(&record[1], frame.id);
  return kFixedRecordBytes - kMaxClassicBytes;
}

}  // namespace

bool DatagramWriter::Carries(const Frame& frame) const {
  if (frame.error) return format_ == WireFormat::kCannelloni;
  return !frame.fd || format_ != WireFormat::kThirteenByte;
}

bool DatagramWriter::Add(const Frame& frame) {
  if (Empty()) bytes_.assign(DatagramHeaderBytes(format_), 0);
  const std::size_t start = bytes_.size();
  const std::size_t size = RecordBytes(format_, frame);
  if (start + size > kMaxBytes) return false;
  bytes_.resize(start + size);
  const std::span<std::uint8_t> record = std::span(bytes_).subspan(start);
  std::ranges::copy(frame.Bytes(), record.begin() + PutRecordHeader(format_, frame, record));
  ++frame_count_;
  return true;
}

Datagram DatagramWriter::Finish() {
  if (format_ == WireFormat::kCannelloni) {
    bytes_[0] = kCannelloniVersion;
    bytes_[2] = static_cast<std::uint8_t>(sequence_);
    PutBigEndian<2>(&bytes_[3], frame_count_);
  } else if (format_ == WireFormat::kIeee1722) {
    constexpr std::uint64_t kStreamIdValid = 0x8000;
    PutBigEndian<4>(&bytes_[0], sequence_);
    bytes_[4] = kNtscf;
    PutBigEndian<2>(&bytes_[5], kStreamIdValid | (bytes_.size() - DatagramHeaderBytes(format_)));
    bytes_[7] = static_cast<std::uint8_t>(sequence_);
    PutBigEndian<8>(&bytes_[8], stream_id_);
  }
  ++sequence_;
  frame_count_ = 0;
  return bytes_;
}

}  // namespace strutd::can
