#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/can/dbc.h"
#include "core/can/frame.h"
#include "core/can/signal_codec.h"
#include "core/model/profile.h"
#include "core/signals/signal_table.h"

namespace strutd::can {

/// The optional inputs, in the order of Signal.
inline constexpr std::size_t kExtraInputs = kSignalTable.size();

/// A signal that gives one input in the units of Sample.
struct BoundSignal {
  SignalCodec codec;
  std::size_t input = 0;  ///< A wheel, or an index of the extra inputs.
};

/// A multiplexer, and the values that it must have.
struct Selector {
  std::string name;
  SignalCodec codec;
  RawRanges values;

  bool operator==(const Selector& other) const { return name == other.name && values == other.values; }
};

/// A rolling sample counter.
struct SampleCounter {
  SignalCodec codec;
  std::uint32_t first = 0;  ///< Its lowest raw value.
  std::uint32_t last = 0;   ///< The raw value after which it wraps.
};

/// One kind of frame that holds part of a sample: a message, or one page of a multiplexed message.
struct Part {
  std::string message;
  std::uint32_t id = 0;
  std::uint32_t id_mask = kMaxExtendedId;  ///< The bits of `id` that must match.
  bool extended = false;
  std::size_t size = 0;
  std::vector<Selector> selectors;
  std::optional<SampleCounter> counter;  ///< Only with pressures.
  std::vector<BoundSignal> pressures;
  std::vector<BoundSignal> extras;
  bool proprietary = false;  ///< A J1939 group whose content each sender defines for itself.

  [[nodiscard]] bool Matches(const Frame& frame) const {
    return ((frame.id ^ id) & id_mask) == 0 && frame.extended == extended && frame.HasData() &&
           (selectors.empty() || IsSelected(frame));
  }
  [[nodiscard]] bool IsSelected(const Frame& frame) const;
  /// "Front (id 0x18FF1027)".
  [[nodiscard]] std::string Description() const;
};

/// A profile's [can] table, resolved against its DBC. Immutable, so vehicles share it.
struct Binding {
  /// Those with pressures come first, by rising id: the order in which a bus lets a sample's frames through.
  std::vector<Part> parts;
  std::size_t pressure_parts = 0;
  std::size_t wheel_count = 0;
  std::vector<std::string> warnings;
  std::uint64_t fingerprint = 0;  ///< Equal for bindings that decode alike.

  [[nodiscard]] bool HasCounter() const { return parts[0].counter.has_value(); }
};

/// Throws InputError if a mapped signal is missing, faulty or in an unknown unit. `sensor_zero_pa` is the
/// profile's, for units such as "psia" that say what they measure from.
[[nodiscard]] Binding Bind(const CanMapping& mapping, const Dbc& dbc, double sensor_zero_pa = kAtmospherePa);

/// Reads the profile's DBC file and binds to it. Throws InputError, also if the profile has no [can] table.
[[nodiscard]] std::shared_ptr<const Binding> LoadBinding(const Profile& profile);

}  // namespace strutd::can
