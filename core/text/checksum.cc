#include "core/text/checksum.h"

#include <zlib.h>

namespace strutd {
namespace {

constexpr std::size_t kChecksumBytes = 4;

std::string ChecksumBytes(std::string_view bytes) {
  const std::uint32_t sum = Checksum(bytes);
  return {static_cast<char>(sum), static_cast<char>(sum >> 8), static_cast<char>(sum >> 16),
          static_cast<char>(sum >> 24)};
}

}  // namespace

std::uint32_t Checksum(std::string_view bytes) {
  return static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

std::string WithChecksum(std::string bytes) {
  bytes += ChecksumBytes(bytes);
  return bytes;
}

std::optional<std::string_view> WithoutChecksum(std::string_view checked) {
  if (checked.size() < kChecksumBytes) return std::nullopt;
  const std::string_view bytes = checked.substr(0, checked.size() - kChecksumBytes);
  return checked.ends_with(ChecksumBytes(bytes)) ? std::optional(bytes) : std::nullopt;
}

}  // namespace strutd
