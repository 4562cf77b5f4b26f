#pragma once

#include <cstdint>
#include <vector>

#include "core/can/binding.h"
#include "core/can/frame.h"
#include "core/estimate/sample.h"

namespace strutd::can {

/// Appends the frames that a truck would send for its `number`-th sample: one for each part, but none for a
/// part that has only optional inputs and no value for them.
void EncodeSample(const Binding& binding, const Sample& sample, std::uint64_t number,
                  std::vector<Frame>& frames);

}  // namespace strutd::can
