#include "core/can/results.h"

#include <gtest/gtest.h>

#include <map>

#include "core/text/text.h"
#include "tests/core/can/fixtures.h"

namespace strutd::can {
namespace {

/// By "Message.Signal" in lower case, as the shipped DBC reads the frames of `estimate`.
std::map<std::string, double> DecodedResults(const Estimate& estimate) {
  const Dbc dbc = ParseDbc(LineReader::Open(STRUTD_SOURCE_DIR "/deploy/can/strutd_results.dbc"));
  std::vector<Frame> frames;
  EncodeResults(estimate, kDefaultResultId, 255, frames);
  std::map<std::string, double> values;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const DbcMessage& message = dbc.messages.at(i);
    EXPECT_EQ(frames[i].id, message.id);
    for (const DbcSignal& signal : message.signals) {
      values[AsciiLower(message.name + "." + signal.name)] =
          SignalCodec(signal.layout).Read(frames[i].Bytes());
    }
  }
  return values;
}

TEST(Results, FitA600TonneTruckOnOneWheelOfItsLastAxle) {
  Estimate estimate{.wheel_count = kMaxWheels, .ltr = -1, .ltr_predicted = 50, .payload_kg = 450'000};
  estimate.rollover_level = RolloverLevel::kWarning;
  estimate.haul_state = HaulState::kTipping;
  estimate.load_n[kMaxWheels - 2] = 2 * 600e3 * kGravityMps2;
  estimate.load_n[0] = kMissing;
  estimate.wheel_flags[kMaxWheels - 1] = flag::kWheelLift | flag::kSensorFault | flag::kGap | flag::kInferred;
  const auto values = DecodedResults(estimate);
  EXPECT_EQ(values.at("axle16.leftload"), 11'772'000);
  EXPECT_EQ(values.at("axle16.rightflags"), 9);
  EXPECT_EQ(values.at("axle16.counter"), 255);
  EXPECT_EQ(values.at("axle1.leftload"), 0xFFFFFF);
  EXPECT_NEAR(values.at("stability.ltr"), -1, 1e-9);
  EXPECT_NEAR(values.at("stability.ltrpredicted"), 3.2255, 1e-9);
  EXPECT_EQ(values.at("stability.rolloverlevel"), 2);
  EXPECT_EQ(values.at("payload.payloadmass"), 450'000);
  EXPECT_EQ(values.at("payload.haulstate"), 4);
}

TEST(Results, TheDbcNamesEveryFlag) {
  for (std::size_t bit = 0; bit < kFlagNames.size(); ++bit) {
    std::string name(kFlagNames[bit]);
    std::erase(name, '_');
    EXPECT_EQ(DecodedResults({.flags = 1U << bit}).at("stability." + name), 1) << name;
  }
}

}  // namespace
}  // namespace strutd::can
