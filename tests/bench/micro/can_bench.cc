#include <benchmark/benchmark.h>

#include <array>

#include "core/can/receiver.h"
#include "core/can/sample_encoder.h"

namespace strutd::can {
namespace {

constexpr int kBenchWheels = 6;
constexpr int kBenchDatagramSamples = 9;  // 25 ms at 360 Hz.
constexpr std::int64_t kBenchPeriodNs = 2'777'778;

std::shared_ptr<const Binding> SixWheelBinding() {
  std::string dbc = "BA_ \"ProtocolType\" \"J1939\";\n";
  CanMapping mapping;
  mapping.counter = "Counter";
  for (unsigned axle = 0; axle < kBenchWheels / 2; ++axle) {
    const std::string name = "Axle" + std::to_string(axle);
    dbc +=
        "BO_ " + std::to_string(0x98FF1027 + 0x100 * axle) + " " + name + ": 8 X\n" +
        " SG_ Left : 0|16@1+ (0.4,-100) [0|0] \"kPa\" X\n SG_ Right : 23|16@0+ (0.004,-1) [0|0] \"bar\" X\n"
        " SG_ Counter : 32|8@1+ (1,0) [0|255] \"\" X\n";
    mapping.pressure.insert(mapping.pressure.end(), {name + ".Left", name + ".Right"});
  }
  return std::make_shared<const Binding>(Bind(mapping, ParseDbc(LineReader::FromBytes(dbc, "bench.dbc"))));
}

std::vector<std::vector<std::uint8_t>> BenchDatagrams(WireFormat format, const Binding& binding, int count) {
  std::vector<std::vector<std::uint8_t>> datagrams;
  DatagramWriter writer(format);
  for (std::int64_t number = 0; number < std::int64_t{count} * kBenchDatagramSamples; ++number) {
    std::array<float, kBenchWheels> pressures_pa;
    pressures_pa.fill(5e6F + 400.0F * static_cast<float>(number % 1000));
    std::vector<Frame> frames;
    EncodeSample(binding, {(number + 1) * kBenchPeriodNs, pressures_pa}, number, frames);
    for (const Frame& frame : frames) writer.Add(frame);
    if ((number + 1) % kBenchDatagramSamples != 0) continue;
    const Datagram datagram = writer.Finish();
    datagrams.emplace_back(datagram.begin(), datagram.end());
  }
  return datagrams;
}

/// From the bytes of datagrams to ordered, timed samples. An item is a wheel-sample.
void CanDecoding(benchmark::State& state, WireFormat format) {
  constexpr int kDatagrams = 400;
  const auto binding = SixWheelBinding();
  const auto datagrams = BenchDatagrams(format, *binding, kDatagrams);
  std::vector<Frame> frames;
  SampleList samples;
  Counters counters;
  for (auto _ : state) {
    Receiver receiver(format, binding, 1e9 / kBenchPeriodNs, kDefaultReorderWaitS, counters);
    std::int64_t arrival_ns = 0;
    for (const Datagram datagram : datagrams) {
      arrival_ns += kBenchDatagramSamples * kBenchPeriodNs;
      if (const auto header = DecodeDatagram(format, datagram, frames)) {
        receiver.Receive(datagram, *header, frames, arrival_ns, samples);
      }
      benchmark::DoNotOptimize(samples.Take().data());
      samples.Clear();
    }
  }
  const std::int64_t sample_count = state.iterations() * kDatagrams * kBenchDatagramSamples;
  if (static_cast<std::int64_t>(counters.complete_samples) != sample_count)
    state.SkipWithError("samples were lost");
  state.SetItemsProcessed(sample_count * kBenchWheels);
  state.counters["per_wheel_sample"] =
      benchmark::Counter(static_cast<double>(sample_count * kBenchWheels),
                         benchmark::Counter::kIsRate | benchmark::Counter::kInvert);
}

BENCHMARK_CAPTURE(CanDecoding, cannelloni, WireFormat::kCannelloni);
BENCHMARK_CAPTURE(CanDecoding, ieee1722, WireFormat::kIeee1722);
BENCHMARK_CAPTURE(CanDecoding, peak, WireFormat::kPeak);
BENCHMARK_CAPTURE(CanDecoding, thirteen_byte, WireFormat::kThirteenByte);

}  // namespace
}  // namespace strutd::can
