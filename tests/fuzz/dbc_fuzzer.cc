#include "core/can/sample_encoder.h"
#include "tests/fuzz/harness.h"

namespace {

using namespace strutd;

/// Maps the message's signals that look like pressures, then writes and reads them.
void UseMessage(const can::Dbc& dbc, const can::DbcMessage& message) {
  CanMapping mapping;
  for (const can::DbcSignal& signal : message.signals) {
    if (signal.name == "Counter") mapping.counter = signal.name;
    if (signal.unit.ends_with("Pa") && mapping.pressure.size() < kMaxWheels) {
      mapping.pressure.push_back(message.name + "." + signal.name);
    }
  }
  const can::Binding binding = can::Bind(mapping, dbc);
  const std::vector<float> pressures_pa(binding.wheel_count, 5e6F);
  std::vector<can::Frame> frames;
  can::EncodeSample(binding, {0, pressures_pa}, 300, frames);
  for (const can::Frame& frame : frames) {
    for (const can::Part& part : binding.parts) {
      if (!part.Matches(frame)) continue;
      for (const can::BoundSignal& signal : part.pressures)
        static_cast<void>(signal.codec.Read(frame.Bytes()));
    }
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const can::Dbc dbc = can::ParseDbc(fuzz::LinesOf(data, size));
    UseMessage(dbc, dbc.messages[size % dbc.messages.size()]);
  } catch (const InputError&) {
  }
  return 0;
}
