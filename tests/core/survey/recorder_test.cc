#include "core/survey/recorder.h"

#include <gmock/gmock.h>

#include "core/formats/recording.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"

namespace strutd::survey {
namespace {

constexpr std::int64_t kTapeStartNs = 1'800'000'000'000'000'000;

/// A truck whose every input is a known function of time.
class RecorderTest : public testing::Test, IncidentSink {
 protected:
  static float PressurePa(double time_s, int wheel) { return 2e6 + 1e4 * time_s + 1e5 * wheel; }
  static std::int64_t TimeNs(double time_s) { return kTapeStartNs + std::llround(1e9 * time_s); }
  static double TimeS(std::int64_t time_ns) { return 1e-9 * (time_ns - kTapeStartNs); }

  void Feed(double from_s, double to_s, double rate_hz) {
    for (int row = 0; from_s + row / rate_hz < to_s; ++row) {
      const double time_s = from_s + row / rate_hz;
      const std::array pressures = {PressurePa(time_s, 0), PressurePa(time_s, 1), PressurePa(time_s, 2),
                                    kMissing};
      Sample sample{
          .time_ns = TimeNs(time_s), .pressure_pa = pressures, .speed_mps = 7.5, .lateral_mps2 = -1.25};
      sample.auxiliary.latitude_deg = -23.4567891;
      sample.auxiliary.longitude_deg = 118.2;
      recorder_.Add(sample, 1 / rate_hz);
    }
  }
  void Raise(double time_s, EventKind kind = EventKind::kRolloverWarning) {
    recorder_.OnEvent({.time_ns = TimeNs(time_s), .kind = kind});
  }
  void ExpectSpan(double from_s, double to_s, double tolerance_s = 0.05) const {
    ASSERT_FALSE(saved_.empty());
    EXPECT_FALSE(saved_.back().open);
    EXPECT_NEAR(TimeS(saved_.back().tape.fast.times_ns.front()), from_s, tolerance_s);
    EXPECT_NEAR(TimeS(saved_.back().tape.fast.times_ns.back()), to_s, tolerance_s);
  }

  std::shared_ptr<const Profile> profile_ = LoadProfile("haul4");
  Recorder recorder_{*profile_, *this};
  std::vector<Incident> saved_;

 private:
  void OnIncident(const Incident& incident) override { saved_.push_back(incident); }
};

class RecorderRateTest : public RecorderTest, public testing::WithParamInterface<double> {};

TEST_P(RecorderRateTest, SavesFortySecondsAtUpTo50HzAsARecording) {
  const double rate_hz = GetParam();
  Feed(0, 101, rate_hz);
  Raise(100);
  Feed(101, 130, rate_hz);
  ExpectSpan(70, 110, 0.025 + 1 / rate_hz);

  const std::string csv = Tape::Unpack(saved_.back().tape.Pack()).ToCsv();
  CsvOptions options;
  options.check_plausibility = false;
  const auto samples = OpenRecording(LineReader(BytesOf(csv), "tape"), *profile_, options);
  EXPECT_LE(samples->SampleRateHz(), 50.01);
  EXPECT_GE(samples->SampleRateHz(), 0.99 * std::min(rate_hz, 30.0));
  std::size_t rows = 0;
  for (Sample sample; samples->Next(sample); ++rows) {
    ASSERT_NEAR(sample.pressure_pa[2], PressurePa(TimeS(sample.time_ns), 2),
                profile_->sensor.full_scale_pa / 50'000);
    ASSERT_TRUE(std::isnan(sample.pressure_pa[3]));
    ASSERT_NEAR(sample.speed_mps, 7.5, 0.005);
    ASSERT_NEAR(sample.lateral_mps2, -1.25, 0.001);
    ASSERT_NEAR(sample.auxiliary.latitude_deg, -23.4567891, 2e-7);
    ASSERT_TRUE(std::isnan(sample.auxiliary.yaw_rate_radps));
  }
  EXPECT_EQ(rows, saved_.back().tape.fast.times_ns.size());
}

INSTANTIATE_TEST_SUITE_P(Rates, RecorderRateTest, testing::Values(10, 50, 60, 100, 360, 1000));

TEST_F(RecorderTest, SavesAtOnceAndAgainWhenTheTruckFallsSilent) {
  Feed(0, 40, 50);
  Raise(39, EventKind::kSevereHit);
  EXPECT_TRUE(saved_.empty());
  Raise(40);
  ASSERT_EQ(saved_.size(), 1);
  EXPECT_TRUE(saved_[0].open);
  Feed(40, 42, 50);
  recorder_.Pause();
  ExpectSpan(10, 42);
  Feed(46, 60, 50);
  ExpectSpan(10, 50);
}

TEST_F(RecorderTest, AnOverturnProlongsAWarningsIncidentAndNamesIt) {
  Feed(0, 40, 50);
  Raise(40);
  Feed(40, 45, 50);
  Raise(45, EventKind::kOverturned);
  Feed(45, 60, 50);
  ExpectSpan(10, 55);
  EXPECT_EQ(saved_.back().trigger.time_ns, TimeNs(40));
  EXPECT_EQ(saved_.back().gravest.kind, EventKind::kOverturned);
}

TEST_F(RecorderTest, EndlessWarningsMakeIncidentsOfBoundedLength) {
  for (int time_s = 0; time_s < 300; time_s += 5) {
    Feed(time_s, time_s + 5, 50);
    Raise(time_s + 5);
  }
  for (const Incident& incident : saved_) EXPECT_LE(incident.tape.fast.times_ns.size(), 50 * 120 + 1);
  EXPECT_GT(saved_.back().trigger.time_ns, TimeNs(200));
}

TEST_F(RecorderTest, AClockThatGoesBackEndsTheIncidentAndEmptiesTheRing) {
  Feed(100, 140, 50);
  Raise(140);
  Feed(0, 5, 50);
  ExpectSpan(110, 140);
  Raise(5);
  Feed(5, 20, 50);
  ExpectSpan(0, 15);
}

TEST_F(RecorderTest, ATapeThatIsCutShortOrOfALaterReleaseIsRefused) {
  Feed(0, 1, 50);
  Raise(1);
  std::string bytes = saved_.back().tape.Pack();
  for (std::size_t size = 0; size < bytes.size(); size += 7) {
    EXPECT_THROW(std::ignore = Tape::Unpack(bytes.substr(0, size)), InputError);
  }
  ++bytes[1];
  EXPECT_THAT([&] { std::ignore = Tape::Unpack(bytes); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("later release")));
}

}  // namespace
}  // namespace strutd::survey
