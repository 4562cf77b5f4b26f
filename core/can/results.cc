#include "core/can/results.h"

#include "core/can/signal_codec.h"

namespace strutd::can {
namespace {

/// Unsigned and in Intel order. As in J1939, all ones means "not available".
SignalCodec ResultSignal(int start_bit, int bits, double factor = 1, double offset = 0) {
  return SignalCodec({.start_bit = start_bit, .bits = bits, .factor = factor, .offset = offset}, true);
}

struct ResultSignals {
  SignalCodec counter = ResultSignal(56, 8);

  SignalCodec ltr = ResultSignal(0, 16, 0.0001, -3.2);
  SignalCodec ltr_predicted = ResultSignal(16, 16, 0.0001, -3.2);
  SignalCodec flags = ResultSignal(32, 16);
  SignalCodec rollover_level = ResultSignal(48, 2);

  SignalCodec payload_kg = ResultSignal(0, 24);
  SignalCodec haul_state = ResultSignal(24, 4);

  std::array<SignalCodec, 2> load_n = {ResultSignal(0, 24), ResultSignal(24, 24)};
  /// Sensor fault, out of range, end stop and wheel lift, which are neighbours in Flags too.
  std::array<SignalCodec, 2> wheel_flags = {ResultSignal(48, 4), ResultSignal(52, 4)};
};

static_assert((flag::kSensorFault | flag::kOutOfRange | flag::kEndStop | flag::kWheelLift) ==
              0xF * flag::kSensorFault);

}  // namespace

void EncodeResults(const Estimate& estimate, std::uint32_t first_id, std::uint8_t counter,
                   std::vector<Frame>& frames) {
  static const ResultSignals kSignals;
  std::uint32_t id = first_id;
  const auto add_frame = [&]() -> std::span<std::uint8_t> {
    Frame& frame = frames.emplace_back();
    frame.time_ns = estimate.time_ns;
    frame.id = id;
    frame.extended = first_id > kMaxStandardId;
    frame.size = kMaxClassicBytes;
    kSignals.counter.WriteRaw(counter, frame.data);
    id += ResultIdStep(first_id);
    return frame.data;
  };

  const auto stability = add_frame();
  kSignals.ltr.Write(estimate.ltr, stability);
  kSignals.ltr_predicted.Write(estimate.ltr_predicted, stability);
  kSignals.flags.WriteRaw(estimate.flags, stability);
  kSignals.rollover_level.WriteRaw(static_cast<std::uint64_t>(estimate.rollover_level), stability);

  const auto payload = add_frame();
  kSignals.payload_kg.Write(estimate.payload_kg, payload);
  kSignals.haul_state.WriteRaw(static_cast<std::uint64_t>(estimate.haul_state), payload);

  for (std::size_t left = 0; left + 1 < estimate.wheel_count; left += 2) {
    const auto axle = add_frame();
    for (std::size_t side = 0; side < 2; ++side) {
      kSignals.load_n[side].Write(estimate.load_n[left + side], axle);
      kSignals.wheel_flags[side].WriteRaw(estimate.wheel_flags[left + side] / flag::kSensorFault, axle);
    }
  }
}

}  // namespace strutd::can
