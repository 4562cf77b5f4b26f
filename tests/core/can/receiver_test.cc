#include "core/can/receiver.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "tests/core/can/link.h"

namespace strutd::can {
namespace {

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

TEST_P(AnyLink, AStuckCounterLosesNothing) {
  link_.edit = [](std::vector<Frame>& frames) {
    for (Frame& frame : frames) frame.data[6] = frame.data[7] = 0xFF;
  };
  link_.Deliver(link_.Send(720));
  link_.edit = [](std::vector<Frame>&) {};
  link_.Deliver(link_.Send(720));
  EXPECT_EQ(link_.out.size(), 1440U);
  EXPECT_EQ(link_.CheckSamples(), 0);
  EXPECT_EQ(link_.counters.stuck_counters, CounterBits() > 0 ? 1U : 0U);
}

TEST_P(AnyLink, MessagesWithTheirOwnCountersArePairedByTime) {
  // Without timestamps, any offset of so short a counter could be a delay.
  const int offset = CounterBits() == 4 && !HasTimestamps() ? 32 : 37;
  link_.edit = [offset](std::vector<Frame>& frames) {
    for (Frame& frame : frames) {
      const int count = frame.data[6] + 256 * frame.data[7] + (frame.id == 0x18FF1127 ? offset : 0);
      frame.data[6] = static_cast<std::uint8_t>(count);
      frame.data[7] = static_cast<std::uint8_t>(count >> 8);
    }
  };
  link_.Deliver(link_.Send(1440));
  EXPECT_EQ(link_.out.size(), 1440U);
  EXPECT_EQ(link_.CheckSamples(), 0);
}

TEST_P(AnyLink, ASlowerMessageCostsTheOthersNothing) {
  for (const int stride : {2, 3, 18}) {
    Link link(Format(), CounterBits());
    link.edit = [stride, seen = 0](std::vector<Frame>& frames) mutable {
      std::erase_if(frames,
                    [&](const Frame& frame) { return frame.id == 0x18FF1127 && seen++ % stride != 0; });
    };
    link.Deliver(link.Send(720));
    link.out.clear();
    link.Deliver(link.Send(1080));
    ASSERT_EQ(link.out.size(), 1080U) << stride;
    int readings = 0;
    for (const Received& sample : link.out) {
      if (std::isnan(sample.pressures_pa[2])) continue;
      ++readings;
      // Without timestamps, a frame's place within its datagram is a guess.
      ASSERT_NEAR(sample.pressures_pa[2], sample.pressures_pa[0], HasTimestamps() ? 0 : stride) << stride;
    }
    EXPECT_NEAR(readings, 1080.0 / stride, 1) << stride;
  }
}

TEST_P(TimedOrCountedLink, FollowsATruckToAQuarterOfItsRateAndBack) {
  link_.Deliver(link_.Send(1080));
  link_.drift = 3;
  link_.samples_a_datagram = 3;
  link_.Deliver(link_.Send(450));
  const auto period_ns = [this] {
    return link_.out.back().time_ns - link_.out[link_.out.size() - 2].time_ns;
  };
  EXPECT_NEAR(period_ns(), 4 * kTruckPeriodNs, 0.1 * kTruckPeriodNs);
  EXPECT_NEAR(link_.out.back().time_ns, link_.out.back().released_ns, 1000 * kMs);
  link_.drift = 0;
  link_.samples_a_datagram = 9;
  link_.Deliver(link_.Send(1080));
  EXPECT_NEAR(period_ns(), kTruckPeriodNs, 0.025 * kTruckPeriodNs);
  EXPECT_FALSE(link_.out.back().wrong_rate);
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
