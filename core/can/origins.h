#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/can/binding.h"

namespace strutd::can {

/// Several controllers or buses may send a mapped message, and must not be mixed. This chooses one for each
/// message with pressures, and for each optional input.
///
/// A standard message means the same from any sender, so the first that has a value is kept until it has had
/// none for a second. A proprietary one means what its sender likes, so that sender is kept for ever. In both
/// cases the address in the DBC takes over if it turns up.
class Origins {
 public:
  struct Verdict {
    bool admitted = false;
    SignalMask extras = 0;  ///< The optional inputs to take from the frame.
  };

  /// `binding` must outlive it.
  explicit Origins(const Binding& binding) : binding_(&binding), by_part_(binding.parts.size()) {}

  /// Looks for the DBC's addresses in the first frames, so that a stranger does not win by being first.
  void Preview(std::span<const Frame> frames);

  /// `frame` matches the part with this `index`.
  [[nodiscard]] Verdict Judge(std::size_t index, const Frame& frame, std::int64_t time_ns);

 private:
  struct Origin {
    bool chosen = false;
    bool named = false;  ///< It has the DBC's address.
    std::uint32_t sender = 0;
    std::int64_t valued_ns = kNoTime;  ///< When it last had a value.
  };

  static bool Admit(Origin& origin, const Part& part, const Frame& frame, bool has_value,
                    std::int64_t time_ns);
  void TrustAddress(std::uint32_t id);

  const Binding* binding_;
  std::vector<Origin> by_part_;
  std::array<Origin, kExtraInputs> by_input_{};
};

}  // namespace strutd::can
