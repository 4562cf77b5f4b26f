#pragma once

#include <cstddef>
#include <cstdint>

// The constants that the datagram reader and writer share. All integers on the wire are big-endian.
namespace strutd::can::layout {

// Flags in the top bits of a 32-bit id, as in SocketCAN.
inline constexpr std::uint32_t kIdExtended = 0x80000000;
inline constexpr std::uint32_t kIdRemote = 0x40000000;
inline constexpr std::uint32_t kIdError = 0x20000000;

// Datagram: version, op code, sequence, count (2). Frame: id (4), length, flags if FD, data.
inline constexpr std::uint8_t kCannelloniVersion = 2;
inline constexpr std::size_t kCannelloniHeaderBytes = 5;
inline constexpr std::size_t kCannelloniFrameBytes = 5;
inline constexpr std::uint8_t kCannelloniFd = 0x80;

// Datagram: sequence (4), an NTSCF or TSCF header, then ACF messages. Message: type and length (2), flags,
// bus, time (8; not in the brief types), id (4), data padded to a multiple of 4.
inline constexpr std::size_t kAvtpSequenceBytes = 4;
inline constexpr std::uint8_t kNtscf = 0x82;
inline constexpr std::size_t kNtscfBytes = 12;
inline constexpr std::uint8_t kTscf = 0x05;
inline constexpr std::size_t kTscfBytes = 24;
inline constexpr unsigned kAcfCan = 0x01;
inline constexpr unsigned kAcfCanBrief = 0x02;
inline constexpr unsigned kAcfCanV2 = 0x21;
inline constexpr unsigned kAcfCanBriefV2 = 0x22;
inline constexpr std::size_t kAcfCanBytes = 16;
inline constexpr std::size_t kAcfCanBriefBytes = 8;
inline constexpr std::uint8_t kAcfTimeValid = 0x20;
inline constexpr std::uint8_t kAcfRemote = 0x10;
inline constexpr std::uint8_t kAcfExtended = 0x08;
inline constexpr std::uint8_t kAcfFd = 0x02;
inline constexpr std::uint32_t kAcfV2IdFd = 0x40000000;

// Record: length (2), type (2), tag (8), microseconds (low 4, high 4), channel, length code, flags (2),
// id (4), data, and a CRC (4) if the type is odd.
inline constexpr std::size_t kPeakHeaderBytes = 28;
inline constexpr std::size_t kPeakCrcBytes = 4;
inline constexpr unsigned kPeakClassic = 0x80;
inline constexpr unsigned kPeakFd = 0x90;
inline constexpr unsigned kPeakRemote = 0x01;
inline constexpr unsigned kPeakExtended = 0x02;
inline constexpr unsigned kPeakLongData = 0x10;

// Record: flags and length, id (4), data (8).
inline constexpr std::size_t kFixedRecordBytes = 13;
inline constexpr std::size_t kFixedMaxRegistrationBytes = 40;
inline constexpr std::size_t kFixedMacBytes = 6;
inline constexpr std::uint8_t kFixedExtended = 0x80;
inline constexpr std::uint8_t kFixedRemote = 0x40;

}  // namespace strutd::can::layout
