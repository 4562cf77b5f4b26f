#include <gtest/gtest.h>

#include "tests/core/estimate/service_trucks.h"

// Each optional input, sound and faulty, over a lap of the simulated mine.
namespace strutd {
namespace {

using test::RecordedDrive;

constexpr SignalMask kEverySignal =
    test::kUsualSignals | SignalBit(Signal::kPitch) | SignalBit(Signal::kRoll) | SignalBit(Signal::kBodyUp);

SignalMask EverRejected(const std::vector<Estimate>& estimates) {
  SignalMask rejected = 0;
  for (const Estimate& estimate : estimates) rejected |= estimate.rejected_signals;
  return rejected;
}

TEST(Inputs, SoundOnesAreNeverRejected) {
  std::uint64_t seed = 20;
  for (const char* truck : test::kTruckKinds) {
    const RecordedDrive drive = test::SiteDrive(truck, "mine", ++seed, kEverySignal);
    EXPECT_EQ(EverRejected(drive.Estimates()), 0U) << truck;
  }
}

struct Input {
  const char* name;
  Signal signal;
  float& (*value)(Sample&);
  float bias;
};

void PrintTo(const Input& input, std::ostream* out) { *out << input.name; }

class FaultyInput : public testing::TestWithParam<Input> {
 protected:
  static const RecordedDrive& Lap() {
    static const RecordedDrive lap = test::SiteDrive("haul4", "mine", 1, kEverySignal);
    return lap;
  }

  static std::vector<Estimate> With(const std::function<float(float)>& fault) {
    RecordedDrive drive = Lap();
    for (RecordedDrive::Row& row : drive.rows) {
      float& value = GetParam().value(row.sample);
      value = fault(value);
    }
    return drive.Estimates();
  }
};

// A fault can only be seen once its input should have moved, so a fifth is allowed for the time until then.
TEST_P(FaultyInput, IsReportedAndDoesNoHarm) {
  const Input& input = GetParam();
  const auto without = Lap().Compare(With([](float) { return kMissing; }));
  Sample first = Lap().rows.front().sample;
  const float stuck = input.value(first);
  const bool is_switch = input.signal == Signal::kBodyUp;
  const std::array<std::pair<const char*, std::function<float(float)>>, 3> faults{
      {{"reversed", [=](float value) { return is_switch ? 1 - value : -value; }},
       {"stuck", [=](float) { return stuck; }},
       {"biased", [&](float value) { return value + input.bias; }}}};
  for (const auto& [name, fault] : std::span(faults).first(is_switch ? 2 : 3)) {
    const std::vector<Estimate> estimates = With(fault);
    const auto rejected = std::ranges::find_if(estimates, [&](const Estimate& row) {
      return (row.rejected_signals & SignalBit(input.signal)) != 0;
    });
    ASSERT_NE(rejected, estimates.end()) << name;
    EXPECT_NE(rejected->flags & flag::kInputRejected, 0U) << name;
    const auto errors = Lap().Compare(estimates);
    EXPECT_LT(errors.worst_wheel, 1.2 * without.worst_wheel) << name;
    EXPECT_LT(errors.ltr, 1.2 * without.ltr) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(
    Inputs, FaultyInput,
    testing::Values(
        Input{"speed", Signal::kSpeed, [](Sample& s) -> float& { return s.speed_mps; }, 5},
        Input{"lateral", Signal::kLateral, [](Sample& s) -> float& { return s.lateral_mps2; }, 2},
        Input{"accel_x", Signal::kAccelX, [](Sample& s) -> float& { return s.auxiliary.accel_x_mps2; }, 2},
        Input{"accel_z", Signal::kAccelZ, [](Sample& s) -> float& { return s.auxiliary.accel_z_mps2; }, 2},
        Input{"yaw_rate", Signal::kYawRate, [](Sample& s) -> float& { return s.auxiliary.yaw_rate_radps; },
              0.3F},
        Input{"pitch", Signal::kPitch, [](Sample& s) -> float& { return s.auxiliary.pitch_rad; }, 0.2F},
        Input{"roll", Signal::kRoll, [](Sample& s) -> float& { return s.auxiliary.roll_rad; }, 0.2F},
        Input{"body_angle", Signal::kBodyAngle,
              [](Sample& s) -> float& { return s.auxiliary.body_angle_rad; }, 0.5F},
        Input{"body_up", Signal::kBodyUp, [](Sample& s) -> float& { return s.auxiliary.body_up; }, 0}),
    testing::PrintToStringParamName());

TEST(Inputs, AMendedSensorIsUsedAgain) {
  RecordedDrive drive = test::SiteDrive("haul4", "haul-road", 2, test::kUsualSignals);
  for (std::size_t row = 0; row < drive.RowAt(20); ++row) drive.rows[row].sample.lateral_mps2 += 3;
  const std::vector<Estimate> estimates = drive.Estimates();
  EXPECT_EQ(estimates[drive.RowAt(19)].rejected_signals, SignalBit(Signal::kLateral));
  EXPECT_EQ(estimates.back().rejected_signals, 0U);
}

}  // namespace
}  // namespace strutd
