#include "server/fleet/snapshot.h"

#include <fmt/core.h>

#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/common.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

#include "core/input_error.h"
#include "core/text/checksum.h"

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

}  // namespace

std::string Encode(const Snapshot& vehicle) {
  std::ostringstream stream;
  cereal::PortableBinaryOutputArchive{stream}(kSnapshotVersion, vehicle);
  return WithChecksum(std::move(stream).str());
}

Snapshot DecodeSnapshot(std::string_view bytes) {
  const std::optional<std::string_view> content = WithoutChecksum(bytes);
  if (!content) throw InputError("it is damaged");
  std::istringstream stream{std::string(*content)};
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
