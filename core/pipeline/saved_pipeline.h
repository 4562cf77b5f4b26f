#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/estimate/method.h"

namespace strutd {

/// What Pipeline::Save() holds.
struct SavedPipeline {
  Method method = Method::kObserver;       ///< One method has no use for what another has learned.
  std::optional<std::int64_t> reached_ns;  ///< Absent if the next sample may have any time.
  std::string estimator;
  std::string monitors;

  /// In little-endian order: version (1 byte), method (1), whether there is a time (1), the time (8), the
  /// estimator's size (4), its state, the monitors' state, and the CRC-32 of all that (4).
  [[nodiscard]] std::string Encode() const;
  /// Throws InputError if it is damaged, or of another version.
  [[nodiscard]] static SavedPipeline Decode(std::string_view bytes);
};

}  // namespace strutd
