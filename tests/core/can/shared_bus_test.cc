#include <gtest/gtest.h>

#include <cmath>

#include "core/can/origins.h"
#include "core/model/profile_reader.h"
#include "tests/core/can/link.h"

namespace strutd::can {
namespace {

constexpr const char* kBusDbc =
    "BO_ 2565809968 Struts: 8 X\n"  // 0x18EF2730
    " SG_ Place : 0|8@1+ (1,0) [0|0] \"\" X\n SG_ Pressure : 8|16@1+ (1,0) [0|0] \"kPa\" X\n"
    "BO_ 2566844926 CCVS1: 8 X\n"  // 0x18FEF1FE
    " SG_ Speed : 8|16@1+ (0.00390625,0) [0|0] \"km/h\" X\n"
    "BO_ 2364549886 ARI: 8 X\n"  // 0x0CF02AFE
    " SG_ Yaw : 32|16@1+ (0.0078125,-250) [0|0] \"deg/s\" X\n"
    "BA_ \"ProtocolType\" \"J1939\";\n";

/// A bus with one strut at 100 Hz.
class SharedBus : public testing::Test {
 protected:
  SharedBus() {
    mapping_.pressure = {"Struts.Pressure"};
    mapping_.speed = "CCVS1.Speed";
  }

  /// `others` come before each of the next `count` pressure frames. Returns the last sample.
  Sample Run(int count, const std::vector<Frame>& others) {
    if (!assembler_) {
      assembler_.emplace(std::make_shared<Binding>(Bind(mapping_, DbcOf(kBusDbc))), 100,
                         SampleAssembler::Source::kOrderedDatagrams, 0, counters_);
    }
    std::vector<Frame> frames = others;
    frames.push_back(DataFrame(0x18EF2730, "00e803"));
    for (int sent = 0; sent < count; ++sent) {
      list_.Clear();
      assembler_->Push(frames, {now_ns_ += 10 * kMs}, list_);
    }
    const std::span<const Sample> samples = list_.Take();
    return samples.empty() ? Sample{} : samples.back();
  }

  const Frame no_speed_ = DataFrame(0x18FEF121, "C7FFFFC300FFFFF0");
  const Frame ten_mps_ = DataFrame(0x18FEF100, "FF0024FFFFFFFFFF");
  const Frame five_mps_ = DataFrame(0x18FEF10B, "FF0012FFFFFFFFFF");
  CanMapping mapping_;
  Counters counters_;
  std::optional<SampleAssembler> assembler_;
  SampleList list_;
  std::int64_t now_ns_ = 0;
};

TEST_F(SharedBus, AMessageToAnotherDestinationIsAnotherMessage) {
  EXPECT_EQ(Run(200, {DataFrame(0x18EF0030, "00d007")}).pressure_pa[0], 1e6F);
  EXPECT_EQ(counters_.complete_samples, 200U);
  EXPECT_EQ(counters_.unmapped_frames, 200U);
}

TEST_F(SharedBus, TheControllerThatHasAValueIsUsedUntilItHasNone) {
  EXPECT_FLOAT_EQ(Run(1, {no_speed_, ten_mps_, five_mps_}).speed_mps, 10);
  EXPECT_FLOAT_EQ(Run(300, {five_mps_, ten_mps_, no_speed_}).speed_mps, 10);
  Frame lost_speed = no_speed_;
  lost_speed.id = ten_mps_.id;
  EXPECT_FLOAT_EQ(Run(110, {lost_speed, five_mps_}).speed_mps, 5);
}

TEST_F(SharedBus, AnySignalsSourceCanBePinned) {
  mapping_.speed = "CCVS1.Speed from 0x0B";
  EXPECT_TRUE(std::isnan(Run(200, {ten_mps_}).speed_mps));
  EXPECT_FLOAT_EQ(Run(1, {ten_mps_, five_mps_}).speed_mps, 5);
}

TEST_F(SharedBus, ASignalCanBeReversed) {
  mapping_.others = {{"yaw_rate", "-ARI.Yaw"}};
  const Frame ten_degrees_clockwise = DataFrame(0x0CF02A80, "FFFFFFFF0082FFFF");
  EXPECT_NEAR(Run(1, {ten_degrees_clockwise}).auxiliary.yaw_rate_radps, -0.17453, 1e-5);
}

TEST_F(SharedBus, AnotherSignalsValueSelectsTheWheel) {
  mapping_.pressure = {"Struts.Pressure when Place=0", "Struts.Pressure  when Place = 0x11"};
  const Binding binding = Bind(mapping_, DbcOf(kBusDbc));
  ASSERT_EQ(binding.pressure_parts, 2U);
  EXPECT_TRUE(binding.parts[1].Matches(DataFrame(0x18EF2730, "11e803")));
  EXPECT_FALSE(binding.parts[0].Matches(DataFrame(0x18EF2730, "11e803")));
  EXPECT_EQ(binding.parts[1].pressures.at(0).input, 1U);
}

TEST_F(SharedBus, AWrongChoiceIsExplained) {
  for (const auto& [name, complaint] : std::vector<std::pair<std::string, std::string>>{
           {"Struts.Pressure", "write \"Struts.Pressure when Place=0\""},
           {"Struts.Pressure when Place=256", "its 8 bits never hold 256"},
           {"Struts.Pressure when Plaice=1", "has no signal \"Plaice\""},
           {"Struts.Pressure when Place", "when Other=VALUE"},
           {"Struts.Pressure from 256", "an address of 0 to 255"},
           {"Struts.Pressure if Place=1", "when Other=VALUE"}}) {
    mapping_.pressure = {"Struts.Pressure", name};
    EXPECT_THAT([this] { return Bind(mapping_, DbcOf(kBusDbc)); }, ThrowsInputError(complaint));
  }
}

void ReplaceRearByAStranger(std::vector<Frame>& frames) {
  for (Frame& frame : frames) {
    if (frame.id == 0x18FF1127) frame.id = 0x18FF1199;
  }
}

TEST(ProprietaryMessage, AStrangerNeverTakesADeadControllersPlace) {
  for (const int sound_samples : {0, 360}) {
    Link link(WireFormat::kCannelloni, 8);
    link.Deliver(link.Send(sound_samples));
    link.edit = ReplaceRearByAStranger;
    link.Deliver(link.Send(1800));
    EXPECT_EQ(link.counters.complete_samples, static_cast<std::uint64_t>(sound_samples));
    EXPECT_EQ(link.counters.foreign_frames, 1800U);
    EXPECT_TRUE(std::isnan(link.out.back().pressures_pa[2]));
  }
}

TEST(ProprietaryMessage, ATruckWithOtherAddressesThanItsDbcKeepsToItsFirstController) {
  Link link(WireFormat::kCannelloni, 8);
  std::uint32_t address = 0x55;
  link.edit = [&address](std::vector<Frame>& frames) {
    for (Frame& frame : frames) frame.id = (frame.id & ~0xFFU) | address;
  };
  link.Deliver(link.Send(360));
  address = 0x56;
  link.Deliver(link.Send(1800));
  EXPECT_EQ(link.out.size(), 360U);
}

TEST(OptionalInputs, EachRowOfTheTableCrossesTheExampleBus) {
  const char* path = STRUTD_SOURCE_DIR "/deploy/can/example.toml";
  std::string text = LoadProfile(path)->source;
  for (const SignalRow& row : kSignalTable) {
    if (const std::size_t at = text.find("# " + std::string(row.can_key) + " = "); at != std::string::npos)
      text.erase(at, 2);
  }
  const auto binding = LoadBinding(ParseProfile(text, path));
  const std::array<float, 4> pressures_pa = {1e6, 2e6, 3e6, 4e6};
  for (const SignalRow& row : kSignalTable) {
    const double value = row.signal == Signal::kLatitude ? -23.3612345 : 1;
    Sample sent{0, pressures_pa};
    row.access.set(sent, value);
    std::vector<Frame> frames;
    EncodeSample(*binding, sent, 0, frames);
    Counters counters;
    SampleList list;
    SampleAssembler(binding, 200, SampleAssembler::Source::kLog, 0, counters).Push(frames, {}, list);
    const std::span<const Sample> received = list.Take();
    ASSERT_EQ(received.size(), 1U) << row.name;
    EXPECT_NEAR(row.access.get(received[0]), value, row.signal == Signal::kLatitude ? 1e-7 : 1e-3)
        << row.name;
    for (const SignalRow& other : kSignalTable)
      EXPECT_EQ(std::isnan(other.access.get(received[0])), &other != &row) << row.name << ", " << other.name;
  }
}

TEST(ThirteenByte, AMacAddressMayComeBeforeEachPacket) {
  std::vector<Frame> frames;
  ASSERT_TRUE(DecodeDatagram(WireFormat::kThirteenByte, FromHex("9ca525010203 88 18ff1027 0102030405060708"),
                             frames));
  EXPECT_THAT(frames, testing::ElementsAre(DataFrame(0x18FF1027, "0102030405060708")));
}

}  // namespace
}  // namespace strutd::can
