#pragma once

#include <gtest/gtest.h>

#include <cmath>

#include "core/can/receiver.h"
#include "core/can/sample_encoder.h"
#include "tests/core/can/fixtures.h"

namespace strutd::can {

inline constexpr std::int64_t kMs = 1'000'000;
inline constexpr double kTruckHz = 360;
inline constexpr double kTruckPeriodNs = 1e9 / kTruckHz;

struct Packet {
  std::int64_t arrival_ns = 0;
  std::vector<std::uint8_t> bytes;
};

struct Received {
  std::int64_t number = 0;
  std::int64_t time_ns = 0;
  std::int64_t released_ns = 0;
  std::array<float, 4> pressures_pa{};
  float speed_mps = 0;
  float lateral_mps2 = 0;
  bool wrong_rate = false;
};

/// A truck whose every pressure is its sample's number, its gateway, and a receiver.
class Link {
 public:
  /// No counter if `counter_bits` is 0.
  Link(WireFormat format, int counter_bits, const std::string& counter_range = "0|0")
      : format_(format),
        binding_(std::make_shared<Binding>(
            Bind(TruckMapping(counter_bits > 0), DbcOf(TruckDbc(std::max(counter_bits, 2), counter_range))))),
        writer_(format),
        receiver_(format, binding_, kTruckHz, kDefaultReorderWaitS, counters) {}

  /// The datagrams of the next `count` samples.
  std::vector<Packet> Send(int count) {
    std::vector<Packet> packets;
    std::vector<Frame> frames;
    for (int i = 1; i <= count; ++i, ++number_) {
      now_ns_ += kTruckPeriodNs * (1 + drift);
      std::array<float, 4> pressures_pa;
      pressures_pa.fill(static_cast<float>(number_));
      Sample sample{std::llround(now_ns_) + stamp_offset_ns, pressures_pa};
      if (sends_motion) sample.lateral_mps2 = static_cast<float>(number_) * 0.001F;
      const std::size_t first = frames.size();
      EncodeSample(*binding_, sample, number_ + counter_offset, frames);
      frames[first + 1].time_ns += 300'000;
      if (i % samples_a_datagram != 0 && i != count) continue;
      edit(frames);
      if (sorted) std::ranges::stable_sort(frames, {}, &Frame::id);
      for (const Frame& frame : frames) {
        if (!writer_.Add(frame)) {
          packets.push_back(Finish());
          writer_.Add(frame);
        }
        if (frame_a_datagram) packets.push_back(Finish());
      }
      if (!writer_.Empty()) packets.push_back(Finish());
      frames.clear();
    }
    return packets;
  }

  void Pause(double seconds) {
    const std::int64_t samples = std::llround(seconds * kTruckHz);
    number_ += samples;
    now_ns_ += static_cast<double>(samples) * kTruckPeriodNs;
  }

  void RebootGateway() { writer_ = DatagramWriter(format_); }

  /// In the order given; a packet that comes after a later one arrives with it.
  void Deliver(const std::vector<Packet>& packets) {
    for (const Packet& packet : packets) {
      RunUntil(packet.arrival_ns);
      const auto header = DecodeDatagram(format_, packet.bytes, frames_);
      ASSERT_TRUE(header);
      receiver_.Receive(packet.bytes, header.value_or(DatagramHeader{}), frames_, clock_ns_, list_);
      Collect();
    }
  }

  void RunUntil(std::int64_t time_ns) {
    while (receiver_.DeadlineNs() <= time_ns) {
      clock_ns_ = std::max(clock_ns_, receiver_.DeadlineNs());
      receiver_.Expire(clock_ns_, frames_, list_);
      Collect();
    }
    clock_ns_ = std::max(clock_ns_, time_ns);
  }

  void Settle() { RunUntil(clock_ns_ + 1000 * kMs); }

  /// Each sample is whole and in order, and each step in time is as many periods as samples were skipped,
  /// give or take `gap_tolerance`. Returns the number of gaps.
  [[nodiscard]] int CheckSamples(double gap_tolerance = 0) const {
    int gaps = 0;
    for (std::size_t i = 1; i < out.size(); ++i) {
      const auto step = static_cast<double>(out[i].number - out[i - 1].number);
      const double periods = static_cast<double>(out[i].time_ns - out[i - 1].time_ns) / kTruckPeriodNs;
      gaps += step > 1 ? 1 : 0;
      const bool whole = std::ranges::count(out[i].pressures_pa, out[i].pressures_pa[0]) == 4;
      const bool timed = std::abs(periods - step) < 0.025 * step + (step > 1 ? gap_tolerance : 0);
      if (!whole || !timed || step < 1 || (step > 1 && periods < 1.9)) {
        ADD_FAILURE() << "sample " << out[i].number << " with " << out[i].pressures_pa[2] << " follows "
                      << out[i - 1].number << " after " << periods << " periods";
        break;
      }
    }
    return gaps;
  }

  [[nodiscard]] const SampleAssembler& Assembler() const { return receiver_.Assembler(); }

  int samples_a_datagram = 9;
  bool frame_a_datagram = false;
  bool sorted = false;
  bool sends_motion = false;
  double drift = 0;
  std::int64_t stamp_offset_ns = 77'000 * kMs;
  std::int64_t counter_offset = 200;
  std::function<void(std::vector<Frame>&)> edit = [](std::vector<Frame>&) {};
  Counters counters;
  std::vector<Received> out;

 private:
  Packet Finish() {
    const Datagram datagram = writer_.Finish();
    return {std::llround(now_ns_) + 2 * kMs, {datagram.begin(), datagram.end()}};
  }

  void Collect() {
    for (const Sample& sample : list_.Take()) {
      Received& received = out.emplace_back(Received{std::llround(sample.pressure_pa[0]),
                                                     sample.time_ns,
                                                     clock_ns_,
                                                     {},
                                                     sample.speed_mps,
                                                     sample.lateral_mps2,
                                                     sample.wrong_rate});
      std::ranges::copy(sample.pressure_pa, received.pressures_pa.begin());
    }
    list_.Clear();
  }

  WireFormat format_;
  std::shared_ptr<const Binding> binding_;
  DatagramWriter writer_;
  Receiver receiver_;
  std::int64_t number_ = 0;
  double now_ns_ = 5e9;
  std::int64_t clock_ns_ = 0;
  std::vector<Frame> frames_;
  SampleList list_;
};

}  // namespace strutd::can
