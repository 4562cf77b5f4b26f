#include "core/can/sample_encoder.h"

#include <algorithm>
#include <cmath>

namespace strutd::can {

void EncodeSample(const Binding& binding, const Sample& sample, std::uint64_t number,
                  std::vector<Frame>& frames) {
  const auto extra = [&sample](const BoundSignal& signal) {
    return kSignalTable.at(signal.input).access.get(sample);
  };
  const auto is_given = [&extra](const BoundSignal& signal) { return !std::isnan(extra(signal)); };
  for (const Part& part : binding.parts) {
    if (part.pressures.empty() && std::ranges::none_of(part.extras, is_given)) continue;
    Frame& frame = frames.emplace_back();
    frame.time_ns = sample.time_ns;
    frame.id = part.id;
    frame.extended = part.extended;
    frame.fd = part.size > kMaxClassicBytes;
    frame.size = kFdBytesByCode[FdLengthCode(part.size)];
    for (const Selector& selector : part.selectors)
      selector.codec.WriteRaw(selector.values[0].first, frame.data);
    for (const BoundSignal& signal : part.pressures)
      signal.codec.Write(sample.pressure_pa[signal.input], frame.data);
    for (const BoundSignal& signal : part.extras) signal.codec.Write(extra(signal), frame.data);
    if (const auto& counter = part.counter) {
      const std::uint64_t modulus = std::uint64_t{counter->last} - counter->first + 1;
      counter->codec.WriteRaw(counter->first + number % modulus, frame.data);
    }
  }
}

}  // namespace strutd::can
