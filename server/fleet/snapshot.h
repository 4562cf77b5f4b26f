#pragma once

#include <string>
#include <string_view>

#include "server/fleet/alarm_ledger.h"
#include "server/fleet/progress.h"

namespace strutd::server {

/// All of a vehicle that outlives the daemon.
struct Snapshot {
  Progress progress;
  AlarmLedger alarms;
  std::string pipeline;  ///< From Pipeline::Save(), or empty to start from nothing.
};

/// A version, the fields in a portable form, and a checksum.
[[nodiscard]] std::string Encode(const Snapshot& vehicle);

/// Throws InputError if the bytes are damaged, or of a later version.
[[nodiscard]] Snapshot DecodeSnapshot(std::string_view bytes);

}  // namespace strutd::server
