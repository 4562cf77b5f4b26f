#include "core/can/receiver.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "core/can/sample_encoder.h"
#include "tests/core/can/fixtures.h"

namespace strutd::can {
namespace {

constexpr std::int64_t kMs = 1'000'000;
constexpr double kTruckHz = 360;
constexpr double kTruckPeriodNs = 1e9 / kTruckHz;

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

/// A format, and the bits of the counter.
class AnyLink : public testing::TestWithParam<std::tuple<WireFormat, int>> {
 protected:
  static WireFormat Format() { return std::get<0>(GetParam()); }
  static int CounterBits() { return std::get<1>(GetParam()); }
  static bool HasTimestamps() { return Format() == WireFormat::kPeak || Format() == WireFormat::kIeee1722; }
  Link link_{Format(), CounterBits()};
};

/// Those in which something tells a late datagram from the next one.
class OrderableLink : public AnyLink {};
/// Those in which something tells a late frame from a lost one.
class TimedOrCountedLink : public AnyLink {};

std::vector<std::tuple<WireFormat, int>> LinksBut(const std::vector<std::tuple<WireFormat, int>>& left_out) {
  std::vector<std::tuple<WireFormat, int>> links;
  for (const std::string_view name : kWireFormatNames) {
    for (const int counter_bits : {0, 4, 8, 16}) links.emplace_back(ParseWireFormat(name), counter_bits);
  }
  for (const auto& link : left_out) std::erase(links, link);
  return links;
}

INSTANTIATE_TEST_SUITE_P(, AnyLink, testing::ValuesIn(LinksBut({})));
INSTANTIATE_TEST_SUITE_P(, OrderableLink,
                         testing::ValuesIn(LinksBut({{WireFormat::kThirteenByte, 0},
                                                     {WireFormat::kThirteenByte, 4}})));
INSTANTIATE_TEST_SUITE_P(, TimedOrCountedLink,
                         testing::ValuesIn(LinksBut({{WireFormat::kThirteenByte, 0},
                                                     {WireFormat::kCannelloni, 0}})));

TEST_P(AnyLink, DataInOrderNeverWaits) {
  for (const auto& [samples, sorted, single] :
       {std::tuple(9, false, false), {36, true, false}, {1, false, true}}) {
    Link link(Format(), CounterBits());
    link.samples_a_datagram = samples;
    link.sorted = sorted;
    link.frame_a_datagram = single;
    link.Deliver(link.Send(samples * (720 / samples)));
    ASSERT_EQ(link.out.size(), 720U);
    EXPECT_EQ(link.CheckSamples(), 0);
    EXPECT_NEAR(link.out.back().time_ns, link.out.back().released_ns, 20 * kMs);
    EXPECT_EQ(link.counters.lost_samples + link.counters.duplicate_frames + link.counters.late_frames, 0U);
  }
}

TEST_P(AnyLink, ALostDatagramLeavesAGapOfItsLengthAfterABoundedWait) {
  std::vector<Packet> packets = link_.Send(720);
  const std::int64_t noticed_ns = packets[41].arrival_ns;
  packets.erase(packets.begin() + 40);
  link_.Deliver(packets);
  ASSERT_EQ(link_.out.size(), 711U);
  EXPECT_EQ(link_.CheckSamples(), 1);
  EXPECT_EQ(link_.out[360].released_ns, noticed_ns + 150 * kMs);
  EXPECT_EQ(link_.counters.lost_samples, 9U);
  EXPECT_EQ(link_.counters.lost_datagrams, SequenceBits(Format()) != 0 ? 1U : 0U);
}

TEST_P(OrderableLink, SwappedDatagramsOf100MsLoseNothing) {
  link_.samples_a_datagram = 18;  // As many as fit into one PEAK datagram, nearly.
  if (Format() == WireFormat::kCannelloni || Format() == WireFormat::kThirteenByte)
    link_.samples_a_datagram = 36;
  std::vector<Packet> packets = link_.Send(1080);
  std::swap(packets[14], packets[15]);
  packets[15].arrival_ns = packets[14].arrival_ns + 100 * kMs;
  link_.Deliver(packets);
  EXPECT_EQ(link_.out.size(), 1080U);
  EXPECT_EQ(link_.CheckSamples(), 0);
  EXPECT_GT(link_.counters.reordered_datagrams + link_.counters.reordered_frames, 0U);
}

TEST_P(OrderableLink, ADatagramAfterTheWaitIsDroppedAndCounted) {
  std::vector<Packet> packets = link_.Send(720);
  std::rotate(packets.begin() + 40, packets.begin() + 41, packets.begin() + 50);
  link_.Deliver(packets);
  EXPECT_EQ(link_.out.size(), 711U);
  EXPECT_EQ(link_.CheckSamples(), 1);
  EXPECT_EQ(link_.counters.late_datagrams * 18 + link_.counters.late_frames, 18U);
}

TEST_P(AnyLink, DuplicatesAreDroppedAndCounted) {
  std::vector<Packet> packets = link_.Send(720);
  packets.insert(packets.begin() + 41, packets[40]);
  packets.insert(packets.begin() + 23, packets[20]);
  link_.Deliver(packets);
  EXPECT_EQ(link_.out.size(), 720U);
  EXPECT_EQ(link_.CheckSamples(), 0);
  EXPECT_EQ(link_.counters.duplicate_datagrams, 2U);
}

TEST_P(OrderableLink, RidesOutLossDuplicatesSwapsAndJitter) {
  std::mt19937 random(7);
  std::vector<Packet> packets;
  std::size_t lost = 0;
  for (Packet& packet : link_.Send(360 * 20)) {  // Several wraps of cannelloni's sequence.
    packet.arrival_ns += random() % (5 * kMs);
    const auto fate = packets.size() < 10 ? 99 : random() % 100;
    lost += fate < 2 ? 1 : 0;
    if (fate < 2) continue;
    packets.push_back(packet);
    if (fate < 4) packets.push_back(packet);
    if (fate >= 4 && fate < 6) std::swap(packets.back(), packets[packets.size() - 2]);
  }
  link_.Deliver(packets);
  link_.Settle();
  EXPECT_EQ(link_.out.size(), 360 * 20 - 9 * lost);
  EXPECT_GT(link_.CheckSamples(), 5);
}

TEST_P(TimedOrCountedLink, RidesOutLossOfSingleFrames) {
  link_.samples_a_datagram = 1;
  link_.frame_a_datagram = true;
  std::vector<Packet> packets = link_.Send(1440);
  for (const int lost : {2501, 2000, 1301, 700}) packets.erase(packets.begin() + lost);
  link_.Deliver(packets);
  link_.Settle();
  EXPECT_EQ(link_.out.size(), 1436U);
  EXPECT_EQ(link_.CheckSamples(), 4);
  EXPECT_EQ(link_.counters.incomplete_samples, 4U);
}

TEST_P(AnyLink, ARebootLeavesAGapAsLongAsItTook) {
  link_.Deliver(link_.Send(1800));
  link_.Pause(7.3);
  link_.RebootGateway();
  link_.stamp_offset_ns = -15'000 * kMs;
  link_.counter_offset += 12345;
  link_.Deliver(link_.Send(720));
  ASSERT_EQ(link_.out.size(), 2520U);
  EXPECT_EQ(link_.CheckSamples(130), 1);
  EXPECT_EQ(link_.counters.gateway_restarts, SequenceBits(Format()) != 0 ? 1U : 0U);
}

TEST_P(AnyLink, FollowsADriftingClockSmoothly) {
  for (const double drift : {-0.002, 0.01}) {
    Link link(Format(), CounterBits());
    link.drift = drift;
    link.samples_a_datagram = 15;
    link.Deliver(link.Send(360 * 25));
    EXPECT_EQ(link.CheckSamples(), 0);
    EXPECT_NEAR(link.out.back().time_ns, link.out.back().released_ns, 20 * kMs);
    EXPECT_EQ(std::ranges::count(link.out, true, &Received::wrong_rate), 0);
  }
}

TEST_P(AnyLink, MarksSamplesWhileTheTruckKeepsToAnotherRate) {
  for (const double drift : {-0.1, 0.1}) {
    Link link(Format(), CounterBits());
    link.drift = drift;
    link.Deliver(link.Send(360 * 12));
    const auto late = std::span(link.out).last(360 * 4);
    EXPECT_TRUE(std::ranges::all_of(late, &Received::wrong_rate)) << drift;
    link.drift = 0;
    link.Deliver(link.Send(360 * 4));
    EXPECT_FALSE(link.out.back().wrong_rate) << drift;
  }
}

TEST_P(TimedOrCountedLink, ABacklogKeepsItsOwnTimes) {
  std::vector<Packet> packets = link_.Send(360 * 10);
  for (std::size_t i = 80; i < 280; ++i) packets[i].arrival_ns = packets[280].arrival_ns;
  link_.Deliver(packets);
  EXPECT_EQ(link_.out.size(), 3600U);
  EXPECT_EQ(link_.CheckSamples(), 0);
  EXPECT_NEAR(link_.out.back().time_ns, link_.out.back().released_ns, 20 * kMs);
}

TEST_P(AnyLink, AFastReplayKeepsTheNominalPeriod) {
  std::vector<Packet> packets = link_.Send(360 * 8);
  for (Packet& packet : packets) packet.arrival_ns /= 20;
  link_.Deliver(packets);
  ASSERT_EQ(link_.out.size(), 2880U);
  EXPECT_NEAR(link_.out.back().time_ns - link_.out.front().time_ns, 2879 * kTruckPeriodNs, 3 * kMs);
  EXPECT_NEAR(link_.Assembler().UnexpectedRateHz(), 20 * kTruckHz, 100);
}

TEST_P(AnyLink, ASilentMessageMakesItsWheelsMissingUntilItReturns) {
  link_.Deliver(link_.Send(360));
  link_.edit = [](std::vector<Frame>& frames) {
    std::erase_if(frames, [](const Frame& frame) { return frame.id == 0x18FF1127; });
  };
  link_.Deliver(link_.Send(720));
  ASSERT_EQ(link_.out.size(), 1080U);
  EXPECT_EQ(link_.Assembler().SilentParts(), 2U);
  EXPECT_TRUE(std::isnan(link_.out[360].pressures_pa[2]) && std::isnan(link_.out.back().pressures_pa[3]));
  link_.edit = [](std::vector<Frame>&) {};
  link_.out.clear();
  link_.Deliver(link_.Send(360));
  EXPECT_EQ(link_.out.size(), 360U);
  EXPECT_EQ(link_.CheckSamples(), 0);
}

TEST_P(AnyLink, StartsInTheMiddleOfASample) {
  link_.samples_a_datagram = 1;
  link_.frame_a_datagram = true;
  std::vector<Packet> packets = link_.Send(100);
  packets.erase(packets.begin());
  link_.Deliver(packets);
  EXPECT_EQ(link_.out.size(), 99U);
  EXPECT_EQ(link_.CheckSamples(), 0);
}

TEST_P(AnyLink, OptionalInputsJoinTheirSamplesAndThenExpire) {
  link_.sends_motion = true;
  link_.sorted = !HasTimestamps();
  link_.Deliver(link_.Send(360));
  for (const Received& sample : link_.out) {
    ASSERT_NEAR(sample.lateral_mps2, static_cast<double>(sample.number) * 0.001, 1e-4);
    ASSERT_TRUE(std::isnan(sample.speed_mps));
  }
  link_.sends_motion = false;
  link_.Deliver(link_.Send(360));
  EXPECT_NEAR(link_.out[400].lateral_mps2, 0.359, 1e-4);
  EXPECT_TRUE(std::isnan(link_.out.back().lateral_mps2));
}

TEST_P(AnyLink, TheSteadyPathAllocatesNothing) {
  link_.sends_motion = true;
  link_.out.reserve(3600);
  link_.Deliver(link_.Send(36));
  const std::vector<Packet> packets = link_.Send(3000);
  const std::size_t before = AllocationCount();
  link_.Deliver(packets);
  EXPECT_EQ(AllocationCount(), before);
  EXPECT_EQ(link_.out.size(), 3036U);
}

TEST(Receiver, AGatewayThatLearnsTheDateDoesNotTakeTheSamplesWithIt) {
  Link link(WireFormat::kPeak, 8);
  link.Deliver(link.Send(360));
  link.stamp_offset_ns = 1'797'000'000'000 * kMs;
  link.Deliver(link.Send(1800));
  EXPECT_EQ(link.out.size(), 2160U);
  EXPECT_NEAR(link.out.back().time_ns, link.out.back().released_ns, 100 * kMs);
}

TEST(Receiver, ACounterMayWrapEarly) {
  Link link(WireFormat::kCannelloni, 4, "0|14");
  link.Deliver(link.Send(360));
  EXPECT_EQ(link.out.size(), 360U);
  EXPECT_EQ(link.CheckSamples(), 0);
}

TEST(Receiver, ACounterMayUseMoreThanTheRangeInItsDbc) {
  Link link(WireFormat::kCannelloni, 8, "0|250");
  link.edit = [](std::vector<Frame>& frames) {
    for (Frame& frame : frames) frame.data[6] = frame.data[0];
  };
  link.Deliver(link.Send(720));
  EXPECT_EQ(link.out.size(), 720U);
  EXPECT_EQ(link.CheckSamples(), 0);
}

TEST(Receiver, ASecondControllerWithTheSameMessageIsNotMixedIn) {
  Link link(WireFormat::kCannelloni, 8);
  link.edit = [](std::vector<Frame>& frames) {
    frames.insert(frames.begin() + 3, DataFrame(0x18FF1099, "0100000100000500"));
  };
  link.Deliver(link.Send(360));
  EXPECT_EQ(link.out.size(), 360U);
  EXPECT_EQ(link.CheckSamples(), 0);
  EXPECT_EQ(link.counters.foreign_frames, 40U);
}

TEST(Receiver, WithoutACounterLostBusFramesDoNotAddUp) {
  Link link(WireFormat::kCannelloni, 0);
  int datagram = 0;
  link.edit = [&datagram](std::vector<Frame>& frames) {
    if (++datagram % 20 == 0 && datagram <= 200) frames.erase(frames.begin() + 3);
  };
  link.Deliver(link.Send(360 * 8));
  EXPECT_NEAR(link.out.back().pressures_pa[0], link.out.back().pressures_pa[2], 1);
  EXPECT_GT(link.counters.realignments, 0U);
}

TEST(Receiver, WhatIsHeldIsBoundedInSize) {
  Link link(WireFormat::kIeee1722, 16);
  std::vector<Packet> packets = link.Send(360 * 4);
  packets.erase(packets.begin() + 1);
  for (Packet& packet : packets) packet.arrival_ns = 0;
  link.Deliver(packets);
  EXPECT_EQ(link.out.size(), 360U * 4 - 9);
}

}  // namespace
}  // namespace strutd::can
