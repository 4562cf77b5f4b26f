#include "core/monitor/saved_state.h"

#include <fmt/core.h>
#include <zlib.h>

#include "core/input_error.h"

namespace strutd::monitor {
namespace {

constexpr char kSavedVersion = 1;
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

std::string Seal(std::string_view bytes) {
  std::string sealed(1, kSavedVersion);
  sealed.reserve(1 + bytes.size() + kChecksumBytes);
  sealed += bytes;
  sealed += ChecksumBytes(sealed);
  return sealed;
}

std::string_view Unseal(std::string_view sealed) {
  const std::string_view checked = sealed.substr(0, sealed.size() - kChecksumBytes);
  if (sealed.size() <= kChecksumBytes || !sealed.ends_with(ChecksumBytes(checked)))
    throw InputError("the monitors' saved state is damaged or cut short");
  if (checked[0] != kSavedVersion) {
    throw InputError(
        fmt::format("the monitors' saved state has version {}, but this program reads version {}",
                    int{checked[0]}, int{kSavedVersion}));
  }
  return checked.substr(1);
}

}  // namespace strutd::monitor
