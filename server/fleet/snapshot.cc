#include "server/fleet/snapshot.h"

#include <fmt/core.h>
#include <zlib.h>

#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/common.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

#include "core/input_error.h"

namespace cereal {

template <class Archive>
void serialize(Archive& archive, strutd::Event& event) {
  archive(event.time_ns, event.kind, event.severity, event.wheel, event.value, event.flags, event.tip_cause,
          event.position.latitude_deg, event.position.longitude_deg);
}

template <class Archive>
void serialize(Archive& archive, strutd::server::Snapshot& vehicle) {
  archive(vehicle.progress, vehicle.alarms, vehicle.pipeline);
}

}  // namespace cereal

namespace strutd::server {
namespace {

/// It must rise with any change to a serialize() that is reached from here.
constexpr std::uint16_t kSnapshotVersion = 1;
constexpr std::size_t kChecksumBytes = 4;

/// CRC-32, with the low byte first.
std::string ChecksumOf(std::string_view bytes) {
  uLong crc = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  std::string checksum;
  for (; checksum.size() < kChecksumBytes; crc >>= 8) checksum += static_cast<char>(crc & 0xFF);
  return checksum;
}

}  // namespace

std::string Encode(const Snapshot& vehicle) {
  std::ostringstream stream;
  cereal::PortableBinaryOutputArchive{stream}(kSnapshotVersion, vehicle);
  std::string bytes = std::move(stream).str();
  bytes += ChecksumOf(bytes);
  return bytes;
}

Snapshot DecodeSnapshot(std::string_view bytes) {
  const std::string_view content = bytes.substr(0, bytes.size() - std::min(bytes.size(), kChecksumBytes));
  if (bytes.substr(content.size()) != ChecksumOf(content)) throw InputError("it is damaged");
  std::istringstream stream{std::string(content)};
  try {
    cereal::PortableBinaryInputArchive archive(stream);
    std::uint16_t version = 0;
    archive(version);
    if (version != kSnapshotVersion) {
      throw InputError(
          fmt::format("it has version {}, and this release reads {}", version, kSnapshotVersion));
    }
    Snapshot vehicle;
    archive(vehicle);
    return vehicle;
  } catch (const cereal::Exception&) {
    throw InputError("it is incomplete");
  }
}

}  // namespace strutd::server
