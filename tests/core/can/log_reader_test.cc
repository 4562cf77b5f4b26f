#include "core/can/log_reader.h"

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>

#include "core/can/log_lines.h"
#include "core/formats/recording.h"
#include "core/model/profile_reader.h"
#include "tests/core/can/fixtures.h"

namespace strutd::can {
namespace {

using testing::Contains;
using testing::HasSubstr;

template <typename Parser>
Frame FrameOfLine(Parser& parser, const std::string& line) {
  Frame frame;
  EXPECT_EQ(parser.Parse(line, frame), LineKind::kFrame) << line;
  frame.bus = 0;
  return frame;
}

Frame Stamped(double time_s, Frame frame) {
  frame.time_ns = std::llround(time_s * 1e9);
  return frame;
}

TEST(Candump, ReadsEveryLayout) {
  CandumpParser parser;
  const Frame expected = Stamped(12.5, DataFrame(0x18FF1027, "0a0b"));
  for (const char* line :
       {"(12.500000) can0 18FF1027#0A0B", "(12.500000000) can0 18ff1027#0a0b R",
        "(0000000012.5000000)\tvcan12 18FF1027#0A.0B T", " (012.500000)  can0  18FF1027   [2]  0A 0B",
        " (1970-01-01 00:00:12.500000)  can0  RX - -  18FF1027   [2]  0A 0B   '..'",
        "(12.5)  can0  18FF1027   [2]  00001010 00001011"}) {
    EXPECT_EQ(FrameOfLine(parser, line), expected) << line;
  }
  EXPECT_EQ(FrameOfLine(parser, "  can0  123   [0] "), DataFrame(0x123, ""));
  EXPECT_EQ(FrameOfLine(parser, "(1797000000.123456789) can0 123#").time_ns, 1'797'000'000'123'456'789);
  EXPECT_TRUE(FrameOfLine(parser, "(1.0) can0 00000123#00").extended);
  EXPECT_EQ(FrameOfLine(parser, "(1.0) can0 123#0001020304050607_C").size, 8);
}

TEST(Candump, ReadsFdRemoteAndErrorFrames) {
  CandumpParser parser;
  const Frame fd = Stamped(1, DataFrame(0x123, "000102030405060708090a0b"));
  EXPECT_EQ(FrameOfLine(parser, "(1.0) can0 123##1000102030405060708090A0B"), fd);
  EXPECT_EQ(FrameOfLine(parser, "(1.0) can0 123 [12] 00 01 02 03 04 05 06 07 08 09 0A 0B"), fd);
  for (const char* line : {"(1.0) can0 123#R4", "(1.0) can0 123 [4] remote request"}) {
    EXPECT_EQ(FrameOfLine(parser, line), Stamped(1, {.id = 0x123, .remote = true, .size = 4}));
  }
  EXPECT_TRUE(FrameOfLine(parser, "(1.0) can0 20000004#0004000000000000").error);
}

TEST(Candump, RefusesDamagedLines) {
  CandumpParser parser;
  Frame frame;
  for (const char* line :
       {"(1.0) can0 123#0A0", "(1.0) can0 123#000102030405060708", "(1.0) can0 123 [3] 0A 0B",
        "(1.x) can0 123#0A", "(1.0) can0", "(99999999999.0) can0 123#0A", "0.1,5,6"}) {
    EXPECT_EQ(parser.Parse(line, frame), LineKind::kUnreadable) << line;
  }
}

TEST(Asc, ReadsClassicAndFdLines) {
  AscParser parser;
  const Frame expected = Stamped(2.5, DataFrame(0x18FF1027, "0a0b"));
  for (const char* line : {"   2.500000 1  18FF1027x       Rx   d 2 0A 0B",
                           "2.5000 2 18FF1027x Tx d 2 0A 0B  Length = 240015 BitCount = 124 ID = 419368999x",
                           "2,500000 1 FrontStruts Rx d 2 0A 0B  Length = 0 BitCount = 0 ID = 419368999x",
                           "2.500000 CANFD 1 Rx 18FF1027x FrontStruts 0 0 2 2 0a 0b 102203 133 200000 0 0"}) {
    EXPECT_EQ(FrameOfLine(parser, line), expected) << line;
  }
  EXPECT_EQ(FrameOfLine(parser, "1.0 CANFD 3 Rx 4EE 1 0 9 12 00 01 02 03 04 05 06 07 08 09 0A 0B 1 2 3000"),
            Stamped(1, DataFrame(0x4EE, "000102030405060708090a0b")));
  EXPECT_TRUE(FrameOfLine(parser, "1.0 2 100 Rx r").remote);
  EXPECT_TRUE(FrameOfLine(parser, "1.0 1 ErrorFrame ECC: 10100010").error);
}

TEST(Asc, FollowsItsHeaderAndSkipsEvents) {
  AscParser parser;
  Frame frame;
  for (const char* line :
       {"date Mit Mär 4 15:06:13.191 2026", "base dec  timestamps relative", "no internal events logged",
        "// version 9.0.0", "0.250000 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%",
        "0.250000 CAN 1 Status:chip status error active", "0.0 1 291 TxRq d 2 10 255"}) {
    EXPECT_EQ(parser.Parse(line, frame), LineKind::kOther) << line;
  }
  EXPECT_EQ(FrameOfLine(parser, "0.500000 1 291 Rx d 2 10 255"), Stamped(1, DataFrame(0x123, "0aff")));
  EXPECT_EQ(parser.Parse("0.500000 1 291 Rx d 2 10", frame), LineKind::kUnreadable);
}

TEST(CanLog, IsToldByItsContent) {
  EXPECT_EQ(DetectLogFormat("test drive\n(1.0) can0 123#00\n"), LogFormat::kCandump);
  EXPECT_EQ(DetectLogFormat("date x\r\nbase hex  timestamps absolute\r\n"), LogFormat::kAsc);
  EXPECT_EQ(DetectLogFormat(" 0.1 1 123 Rx d 1 00\n"), LogFormat::kAsc);
  EXPECT_EQ(DetectLogFormat("Truck 17#\nbase line\ntime_s\t1L\t1R\n0.1\t1\t123\t5\n"), std::nullopt);
}

/// Reads candump logs of a 200 Hz truck whose every pressure is its sample's number. The parameter says
/// whether the profile knows of the counter.
class TruckLog : public testing::TestWithParam<bool> {
 protected:
  TruckLog() {
    options_.check_plausibility = false;
    profile_ = *LoadProfile("haul4");
    profile_.sample_rate_hz = 200;
    profile_.can = TruckMapping(GetParam());
    profile_.can->dbc = dbc_;
    std::ofstream(dbc_) << TruckDbc();
  }
  ~TruckLog() override {
    std::error_code ignored;
    std::filesystem::remove(dbc_, ignored);
  }

  static std::string Line(int number, int message, double time_s) {
    const std::string value = fmt::format("{:02X}{:02X}00", number & 0xFF, number >> 8);
    return fmt::format("({:.6f}) can0 18FF1{}27#{}{}{:02X}00\n", time_s, message, value, value,
                       number & 0xFF);
  }

  /// `time_s` gives a sample's timestamp.
  static std::vector<std::string> Lines(const std::function<double(int)>& time_s = [](int n) {
    return 100 + n * 0.005;
  }) {
    std::vector<std::string> lines;
    for (int number = 0; number < kSamples; ++number) {
      const double first_s = time_s(number);
      for (const int message : {0, 1}) lines.push_back(Line(number, message, first_s + message * 0.0003));
    }
    return lines;
  }

  /// Returns the numbers that are missing, having checked that the times skip those and nothing else.
  std::vector<int> Read(const std::vector<std::string>& lines) {
    reader_ = OpenRecording(LineReader::FromBytes(fmt::format("{}", fmt::join(lines, "")), "drive.log"),
                            profile_, options_);
    std::vector<int> missing;
    int next = 0;
    Sample previous;
    for (Sample sample; reader_->Next(sample); previous = sample, ++next) {
      const int number = static_cast<int>(sample.pressure_pa[0]);
      const double periods =
          static_cast<double>(sample.time_ns - previous.time_ns) * 1e-9 * reader_->SampleRateHz();
      const int step = number - next + 1;
      if (sample.pressure_pa[3] != sample.pressure_pa[0] ||
          (next > 0 && std::abs(periods - step) > 0.02 * step)) {
        ADD_FAILURE() << number << " with " << sample.pressure_pa[3] << " after " << periods << " periods";
        break;
      }
      while (next < number) missing.push_back(next++);
    }
    EXPECT_EQ(next, kSamples);
    return missing;
  }

  static constexpr int kSamples = 1500;
  std::filesystem::path dbc_ =
      std::filesystem::temp_directory_path() / fmt::format("strutd-{}.dbc", getpid());
  Profile profile_;
  CsvOptions options_;
  std::unique_ptr<SampleReader> reader_;
};

INSTANTIATE_TEST_SUITE_P(, TruckLog, testing::Bool());

TEST_P(TruckLog, TimestampsThatJitterRepeatOrStepBackLoseNothing) {
  std::mt19937 random(3);
  const std::vector<std::function<double(int)>> clocks = {
      [&random](int n) {
        return 100 + n * 0.005 + (n > 0 ? static_cast<double>(random() % 1000) * 8e-6 : 0);
      },
      [](int n) { return 100 + std::floor(n / 20.0) * 0.1; },
      [](int n) { return 100 + n * 0.005 - (n >= 700 ? 60 : 0); },
      [](int n) { return 100 + n * 0.005 - (n >= 700 ? 0.1 : 0); },
      [](int n) { return 100 + n * 0.005 - (n % 199 == 198 ? 3 : 0); },
      [](int n) { return 100 + n * 0.005 + (n % 199 == 198 ? 3 : 0); },
      [](int) { return 100.0; }};
  for (std::size_t i = 0; i < clocks.size(); ++i) {
    SCOPED_TRACE(i);
    EXPECT_THAT(Read(Lines(clocks[i])), testing::IsEmpty());
    EXPECT_EQ(reader_->SampleRateHz(), 200);
  }
}

TEST_P(TruckLog, LostFramesAndPausesLeaveGaps) {
  std::vector<std::string> lines = Lines();
  lines.erase(lines.begin() + 2 * 900, lines.begin() + 2 * (900 + 256));
  lines.erase(lines.begin() + 2 * 500 + 1);
  lines.erase(lines.begin() + 2 * 300);
  lines.erase(lines.begin());
  const std::vector<int> missing = Read(lines);
  ASSERT_EQ(missing.size(), 259U);
  EXPECT_THAT(std::vector(missing.begin(), missing.begin() + 4), testing::ElementsAre(0, 300, 500, 900));
  EXPECT_THAT(reader_->Notes(), Contains("samples dropped because one of their frames is missing: 3"));
}

TEST_P(TruckLog, WhatIsSkippedIsCounted) {
  std::vector<std::string> lines = Lines();
  lines.insert(lines.begin() + 50, {"(100.1) can0 18FF1027#R8\n", "(100.1) can0 20000004#0004000000000000\n",
                                    "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n",
                                    "(100.1) ca\n", "(100.1) can1 18FF1027#0000000000000000\n"});
  EXPECT_THAT(Read(lines), testing::IsEmpty());
  EXPECT_THAT(reader_->Notes(),
              testing::ElementsAre(HasSubstr("unreadable lines skipped: 1; the first is line 54"),
                                   "frames that the logger says it dropped: 3", "error frames skipped: 1",
                                   "remote frames skipped: 1", HasSubstr("a second controller or bus")));
}

TEST_P(TruckLog, TakesItsRateFromTheLogIfTheProfilesIsAnother) {
  EXPECT_THAT(Read(Lines([](int n) { return 100 + n * 0.01; })), testing::IsEmpty());
  EXPECT_NEAR(reader_->SampleRateHz(), 100, 0.01);
  EXPECT_THAT(reader_->Notes(), Contains(HasSubstr("not the profile's 200")));
}

TEST_P(TruckLog, ReadsLogsWithoutTimesOrWithDifferences) {
  std::vector<std::string> untimed = Lines();
  std::vector<std::string> differences;
  for (std::string& line : untimed) {
    line.erase(0, line.find(' '));
    const char* step = differences.empty()           ? "(000.000000)"
                       : differences.size() % 2 == 1 ? "(000.000300)"
                                                     : "(000.004700)";
    differences.push_back(step + line);
  }
  EXPECT_THAT(Read(untimed), testing::IsEmpty());
  differences[2000].replace(0, 12, "(000.014700)");
  differences.erase(differences.begin() + 1996, differences.begin() + 2000);
  EXPECT_THAT(Read(differences), testing::ElementsAre(998, 999));
}

TEST_P(TruckLog, ReadsWhatWasLoggedBehindASortingGateway) {
  for (const int burst : {20, 33, 47}) {
    std::vector<std::string> lines =
        Lines([burst](int n) { return 100 + std::min(n - n % burst + burst, kSamples) * 0.005; });
    std::ranges::stable_sort(lines, {},
                             [](const std::string& line) { return line.substr(0, line.find('#')); });
    EXPECT_THAT(Read(lines), testing::IsEmpty()) << burst;
  }
}

TEST_P(TruckLog, RefusesImplausiblePressuresAndTheOptionsOfCsv) {
  options_.check_plausibility = true;
  EXPECT_THAT([this] { Read(Lines()); }, ThrowsInputError("1L reads about 0.4 kPa"));
  options_.pressure_unit = "bar";
  EXPECT_THAT([this] { Read(Lines()); }, ThrowsInputError("are for CSV"));
}

TEST_P(TruckLog, NamesTheIdsIfNoneIsTheDbcs) {
  EXPECT_THAT([this] { Read({"(1.0) can0 0CF00400#00\n"}); },
              ThrowsInputError(
                  "expects Front (id 0x18FF1027) and Rear (id 0x18FF1127); its first ids are 0xCF00400"));
  profile_.can.reset();
  EXPECT_THAT([this] { Read(Lines()); }, ThrowsInputError("has no [can] table"));
}

TEST_P(TruckLog, APauseASetClockAndANewRateKeepTheTimesAsLogged) {
  const auto after = [](int first, double jump_s, double period_s) {
    return [=](int n) {
      return 9000 + std::min(n, first) * 0.005 + (n < first ? 0 : jump_s + (n - first) * period_s);
    };
  };
  for (const int first : {30, 733, 1450}) {
    for (const auto& [jump_s, period_s] : {std::pair(0.7, 0.005),
                                           {3600.003, 0.005},
                                           {1.78e9, 0.005},
                                           {-3600, 0.005},
                                           {0, 0.01},
                                           {0, 0.02},
                                           {0, 0.007},
                                           {0, 0.0025},
                                           {0, 0.001},
                                           {0, 0.2},
                                           {60, 0.008}}) {
      const auto time_s = after(first, jump_s, period_s);
      reader_ =
          OpenRecording(LineReader::FromBytes(fmt::format("{}", fmt::join(Lines(time_s), "")), "drive.log"),
                        profile_, options_);
      int count = 0;
      double worst_s = 0;
      for (Sample sample; reader_->Next(sample); ++count) {
        ASSERT_EQ(sample.pressure_pa[0], sample.pressure_pa[3]);
        const double logged_s = time_s(static_cast<int>(sample.pressure_pa[0]));
        worst_s = std::max(worst_s, std::abs(1e-9 * static_cast<double>(sample.time_ns) - logged_s));
      }
      EXPECT_EQ(count, kSamples) << first << ": " << jump_s << " s, then every " << period_s;
      EXPECT_LT(worst_s, 0.002) << first << ": " << jump_s << " s, then every " << period_s;
    }
  }
}

TEST_P(TruckLog, EitherMessageMayBeTheSlowerOne) {
  for (const auto& [message, stride] : {std::pair(0, 2), {1, 2}, {0, 20}, {1, 5}}) {
    std::string text;
    for (int line = 0; const std::string& each : Lines()) {
      if (line % 2 != message || line / 2 % stride == 0) text += each;
      ++line;
    }
    reader_ = OpenRecording(LineReader::FromBytes(text, "drive.log"), profile_, options_);
    int number = 0;
    for (Sample sample; reader_->Next(sample); ++number) {
      ASSERT_EQ(sample.pressure_pa[2 - 2 * message], static_cast<float>(number));
      ASSERT_EQ(sample.pressure_pa[2 * message] == static_cast<float>(number), number % stride == 0)
          << number;
    }
    EXPECT_EQ(number, kSamples);
    EXPECT_THAT(reader_->Notes(), Contains(HasSubstr("comes less often")));
  }
}

TEST_P(TruckLog, ReadsOneSampleASecond) {
  EXPECT_THAT(Read(Lines([](int n) { return 100.0 + n; })), testing::IsEmpty());
  EXPECT_THAT(reader_->Notes(), Contains(HasSubstr("no warning comes in time")));
}

class CountedLog : public TruckLog {};
INSTANTIATE_TEST_SUITE_P(, CountedLog, testing::Values(true));

TEST_P(CountedLog, AStalledLoggersBacklogIsNoChangeOfRate) {
  EXPECT_THAT(
      Read(Lines([](int n) { return 100 + (n < 700 ? n * 0.005 : std::max(n * 0.005, 3.8 + n * 0.001)); })),
      testing::IsEmpty());
}

TEST_P(CountedLog, TheCounterOrdersLinesAndDropsRepeats) {
  std::vector<std::string> lines = Lines();
  for (std::size_t i = 20; i + 6 < lines.size(); i += 33) std::swap(lines[i], lines[i + 4]);
  lines.insert(lines.begin() + 1000, lines[998]);
  EXPECT_THAT(Read(lines), testing::IsEmpty());
  EXPECT_THAT(reader_->Notes(), Contains("repeated frames skipped: 1"));
}

}  // namespace
}  // namespace strutd::can
