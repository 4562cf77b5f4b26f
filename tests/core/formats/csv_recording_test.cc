#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>

#include "core/formats/number_columns.h"
#include "core/formats/recording.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/model/statics.h"

namespace strutd {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::FloatEq;
using testing::FloatNear;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::IsNan;

constexpr const char* kHeader = "time_s,1L_kPa,1R_kPa,2L_kPa,2R_kPa\n";

struct Drive {
  double rate_hz = 0;
  std::vector<std::int64_t> time_ns;
  std::vector<std::vector<float>> pressure_pa;
  std::vector<Sample> samples;  ///< Their pressures are no longer valid.
  std::vector<std::string> notes;
};

Drive ReadDrive(const std::string& text, const CsvOptions& options = {},
                const std::string& profile = "haul4") {
  const auto reader = OpenRecording(LineReader::FromBytes(text, "in.csv"), *LoadProfile(profile), options);
  Drive drive;
  drive.rate_hz = reader->SampleRateHz();
  for (Sample sample; reader->Next(sample);) {
    drive.time_ns.push_back(sample.time_ns);
    drive.pressure_pa.emplace_back(sample.pressure_pa.begin(), sample.pressure_pa.end());
    drive.samples.push_back(sample);
  }
  drive.notes = reader->Notes();
  return drive;
}

std::string Refusal(const std::string& text, const CsvOptions& options = {}) {
  try {
    ReadDrive(text, options);
  } catch (const InputError& error) {
    return error.what();
  }
  return "the file was accepted";
}

template <typename Change>
CsvOptions With(Change change) {
  CsvOptions options;
  change(options);
  return options;
}

/// A file whose row `i` has the time `time(i)`, or is left out if that is empty.
template <typename Time>
std::string Timed(const std::string& heading, int rows, Time time) {
  std::string text = heading + ",1L_kPa,1R_kPa,2L_kPa,2R_kPa\n";
  for (int i = 0; i < rows; ++i) {
    if (!time(i).empty()) text += fmt::format("{},{},3500,2700,2800\n", time(i), 3400 + i % 50);
  }
  return text;
}

TEST(CsvRecording, OneDriveReadsTheSameInEveryForm) {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): long files span several literals.
  const std::vector<std::string> forms = {
      kHeader + std::string("0,3400,3500,2700,2800\n0.01,3410,3510,2710,2810\n"),
      "Zeit [ms];LF [bar];RF [bar];LR [bar];RR [bar]\r\n0;34;35;27;28\r\n10;34,1;35,1;27,1;28,1\r\n",
      "Truck 17, LF strut renewed\nTime,06:10\nRate,100\n\nRR\tRL\tFR\tFL\tt\nMPa\tMPa\tMPa\tMPa\ts\n\n"
      "2.8\t2.7\t3.5\t3.4\t0\n\t\t\t\t\n2.81\t2.71\t3.51\t3.41\t0.01\nEnd of log\n",
      "\"time\n(s)\",\"note\",\"1L\n(kPa)\",\"1R (kPa)\",\"2L (kPa)\",\"2R (kPa)\",\n"
      "\"0\",\"a, \"\"b\"\"\nc\",\"3,400\",\"3,500\",\"2,700\",\"2,800\",\n"
      "\"0.01\",6\" stray,\"3,410\",\"3,510\",\"2,710\",\"2,810\",\n",
      "# time_s  1L_Pa 1R_Pa 2L_Pa 2R_Pa\n 0.00  3.4e6 3.5e6 2.7e6 2.8e6\n 0.01  3.41e6 3.51e6 2.71e6 "
      "2.81e6\n",
      "time;1L;1R;2L;2R\n0 s;3.400 kPa;3.500 kPa;2.700 kPa;2.800 kPa\n0,01 s;3.410 kPa;3.510 kPa;2.710 "
      "kPa;2.810 kPa",
      "time_s,1L_temp_c,1L_psi,1R_bar(a),2L_mbar,2R_kPa,1L_load_n\n0,40,493.12831,36.01325,27000,2800,1\n"
      "time_s,1L_temp_c,1L_psi,1R_bar(a),2L_mbar,2R_kPa,1L_load_n\n0.01,40,494.57869,36.11325,27100,2810,"
      "1\n"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
  const auto near = [](float kpa) { return FloatNear(1e3F * kpa, 1); };
  for (const std::string& form : forms) {
    SCOPED_TRACE(form);
    const Drive drive = ReadDrive(form);
    EXPECT_EQ(drive.rate_hz, 100);
    EXPECT_THAT(drive.time_ns, ElementsAre(0, 10'000'000));
    EXPECT_THAT(drive.pressure_pa, ElementsAre(ElementsAre(near(3400), near(3500), near(2700), near(2800)),
                                               ElementsAre(near(3410), near(3510), near(2710), near(2810))));
  }
}

TEST(CsvRecording, OptionsMapColumnsAndGiveUnits) {
  const CsvOptions options = With([](CsvOptions& o) {
    o.columns = {{"1L", "p1"},   {"rf", "P2"},     {"2L", "4 [kPa]"},
                 {"2R", "none"}, {"time", "tick"}, {"speed", "5[km/h]"}};
    o.pressure_unit = "bar";
    o.time_unit = "ms";
  });
  const Drive drive = ReadDrive("tick,P1 (MPa),P2,P3,v\n0,3.4,35,2700,36\n20,3.4,35,2700,36\n", options);
  EXPECT_EQ(drive.rate_hz, 50);
  EXPECT_THAT(drive.pressure_pa.at(1), ElementsAre(3.4e6F, 3.5e6F, 2.7e6F, IsNan()));
  EXPECT_FLOAT_EQ(drive.samples[1].speed_mps, 10);

  const Drive headless = ReadDrive("34;35;27;28\n34,1;35;27;28\n", With([](CsvOptions& o) {
                                     o.columns = {{"1L", "1"}, {"1R", "2"}, {"2L", "3"}, {"2R", "4"}};
                                     o.pressure_unit = "bar";
                                     o.rate_hz = 200;
                                   }));
  EXPECT_THAT(headless.time_ns, ElementsAre(0, 5'000'000));
  EXPECT_FLOAT_EQ(headless.pressure_pa.at(1)[0], 3.41e6F);
}

TEST(CsvRecording, ABenchNeedsOnlyAPressureColumn) {
  for (const char* heading : {"main_kPa", "Pressure (kPa)", "p [kPa]"}) {
    const Drive drive = ReadDrive(heading + std::string("\n1500\nNaN\n1510\n"), {}, "bench");
    EXPECT_THAT(drive.pressure_pa,
                ElementsAre(ElementsAre(1.5e6F), ElementsAre(IsNan()), ElementsAre(1.51e6F)));
    EXPECT_THAT(drive.notes, Contains(HasSubstr("profile's 360 Hz")));
  }
}

TEST(CsvRecording, OptionalInputsAreConverted) {
  const Drive drive = ReadDrive(
      "time_s,LF_bar,RF_bar,LR_bar,RR_bar,Speed (mph),Temp [°F],Lateral acceleration [g]\n"
      "0,34,35,27,28,10,104,0.1\n0.004,,,,,20,,\n0.01,34,35,27,28,,,\n0.02,34,35,27,28,,,\n");
  EXPECT_THAT(drive.time_ns, ElementsAre(0, 10'000'000, 20'000'000));
  EXPECT_FLOAT_EQ(drive.samples[0].temperature_c, 40);
  EXPECT_FLOAT_EQ(drive.samples[0].lateral_mps2, 0.980665F);
  EXPECT_FLOAT_EQ(drive.samples[1].speed_mps, 8.9408F);
  EXPECT_THAT(drive.samples[2].speed_mps, IsNan());

  const Drive bare = ReadDrive("time_s,LF_bar,RF_bar,LR_bar,RR_bar,speed\n0,34,35,27,28,30\n");
  EXPECT_THAT(bare.samples.at(0).speed_mps, IsNan());
  EXPECT_THAT(bare.notes, ElementsAre(HasSubstr("--column 'speed=6 [km/h]'")));
}

TEST(CsvRecording, WhatIsNoNumberIsMissingAndNeverZero) {
  const Drive drive =
      ReadDrive(kHeader + std::string("0,3400,,2700,2800\n0.01,#DIV/0!,3500,2700\n,3400,3500,2700,2800\n"
                                      "0.02,,,,\n0.03,3400,35000.04,3400,3500,2700,2800\n"
                                      "0.05,3400,3500,2700,2800\n0.06,3400,3500,2700,28"));
  const auto any = testing::Gt(1e6F);
  EXPECT_THAT(drive.pressure_pa,
              ElementsAre(ElementsAre(any, IsNan(), any, any), ElementsAre(IsNan(), any, any, IsNan()),
                          testing::Each(IsNan()), testing::Each(any), ElementsAre(any, any, any, IsNan())));
  EXPECT_THAT(drive.notes, AllOf(Contains(HasSubstr("no number: 1, first on line 3: \"#DIV/0!\"")),
                                 Contains(HasSubstr("no time: 1, first on line 4")),
                                 Contains(HasSubstr("more cells than the header: 1, first on line 6"))));
}

TEST(CsvRecording, ReadsEachFormOfTime) {
  constexpr std::int64_t kMidnightNs = 1'797'811'200'000'000'000;  // 2026-12-21
  const std::vector<std::tuple<const char*, const char*, const char*, std::int64_t>> forms = {
      {"epoch", "1797811199.99", "1797811200", kMidnightNs},
      {"timestamp", "1797811199990", "1797811200000", kMidnightNs},
      {"timestamp", "1797811199990000000", "1797811200000000000", kMidnightNs},
      {"logged", "2026-12-20T23:59:59.99Z", "2026-12-21T00:00:00Z", kMidnightNs},
      {"Date,Time", "12/20/2026,11:59:59.990 PM", "12/21/2026,12:00:00.000 AM", kMidnightNs},
      {"Time", "23:59:59.990", "00:00:00.000", 86'400'000'000'000},
      {"Time", "59:59.99", "00:00.00", 3'600'000'000'000}};
  for (const auto& [heading, first, second, second_ns] : forms) {
    const std::array<std::string, 2> times = {first, second};
    const Drive drive = ReadDrive(Timed(heading, 2, [&times](int i) { return times[i]; }));
    EXPECT_THAT(drive.time_ns, ElementsAre(second_ns - 10'000'000, second_ns)) << first;
  }
  const Drive serial =
      ReadDrive(Timed("Time", 200, [](int i) { return fmt::format("{:.10f}", 46377 + i / 8.64e6); }));
  EXPECT_EQ(serial.time_ns.at(0), kMidnightNs);
  EXPECT_EQ(serial.rate_hz, 100);
}

TEST(CsvRecording, AnOpenDateOrderIsNotedOrChosen) {
  const std::string text = Timed("time", 2, [](int i) { return fmt::format("01/02/1970 00:00:00.0{}", i); });
  EXPECT_EQ(ReadDrive(text).time_ns.at(0), 31 * 86'400'000'000'000);
  EXPECT_THAT(ReadDrive(text).notes, ElementsAre(HasSubstr("--date-order mdy")));
  const Drive chosen = ReadDrive(text, With([](CsvOptions& o) { o.date_order = DateOrder::kMonthFirst; }));
  EXPECT_EQ(chosen.time_ns.at(0), 86'400'000'000'000);
  EXPECT_THAT(chosen.notes, IsEmpty());
}

TEST(CsvRecording, FindsTheRateDespiteRoundingGapsAndRepeats) {
  for (const int rate_hz : {10, 50, 128, 360, 800, 1000}) {
    const std::string text = Timed("time_ms", 1100, [rate_hz](int i) {
      return i % 97 == 50 && rate_hz != 800 ? "" : fmt::format("{:.0f}", i * 1e3 / rate_hz);
    });
    EXPECT_EQ(ReadDrive(text).rate_hz, rate_hz);
  }
  std::string doubled = kHeader;
  for (int i = 0; i < 200; ++i) doubled += fmt::format("{}e-2,{},3500,2700,2800\n", i / 2, 3400 + i / 2);
  EXPECT_EQ(ReadDrive(doubled).rate_hz, 100);
}

TEST(CsvRecording, SpreadsRowsThatShareAWholeSecond) {
  const Drive drive = ReadDrive(Timed(
      "Time", 1500, [](int i) { return fmt::format("00:00:{:02}", (i + 60) / 120 + (i >= 1380 ? 20 : 0)); }));
  EXPECT_EQ(drive.rate_hz, 120);
  EXPECT_EQ(drive.time_ns.at(0), 500'000'000);
  EXPECT_EQ(drive.time_ns.at(1260), 11'000'000'000);
  EXPECT_EQ(drive.time_ns.at(1440), 32'500'000'000);
}

TEST(CsvRecording, ARefusalNamesCauseAndRemedy) {
  const std::string header = kHeader;
  const std::vector<std::array<std::string, 3>> cases = {
      {header + "0,34,35,27,28\n", "1L reads about 34 kPa", "--unit bar"},
      {"t_s,1L,1R,2L,2R\n0,493,507,391,406\n", "\"1L\" names no unit", "--unit psi"},
      {"t_s,A,B,C,D\n0,1,2,3,4\n", "the columns are \"t_s\", \"A\"", "--column 1L=HEADING"},
      {"LF_bar,FL_bar,RF_bar,LR_bar,RR_bar\n34,34,35,27,28\n", "could both hold 1L", "--column 1L=1"},
      {"LF_kPa\tRF_kPa\tLR_kPa\tRR_kPa\n3,400\t3,500\t2,700\t2,800\n", "\"3,400\"", "--decimal point"},
      {header + "0,01,3400,5,3500,5,2700,5,2800,5\n", "5 columns but rows have 10", "semicolons"},
      {header + "s,bar,bar,bar,bar\n0,34,35,27,28\n", "is in bar by the units row", "correct one"},
      {header + "0,high,3500,2700,2800\n", "holds text such as \"high\"", "not numbers"},
      {header + "0,3400,3500,2700,2800\ntime_s,1R_kPa,1L_kPa,2L_kPa,2R_kPa\n", "in.csv:3", "split the file"},
      {Timed("time", 9, [](int i) { return std::to_string(i); }), "steps of 1", "--time-unit ms"},
      {Timed("time_s", 9, [](int i) { return std::to_string(10 * i); }), "0.1 rows a second", "--time-unit"},
      {Timed("time_ms", 9, [](int i) { return std::to_string(-10 * i); }), "run backwards", "sort"},
      {Timed("time", 9, [](int) { return std::string("20.12.2026 06:10"); }), "too coarse", "--input-rate"},
      {Timed("x", 9, [](int i) { return std::to_string(0.01 * i); }), "rises like a time", "--column time=1"},
      {"LF [bar] RF [bar] LR [bar] RR [bar]\n34 35 27 28\n", "8 columns but rows have 4", "one heading"},
      {"1L_bar,1R_bar,2L_bar,2R_bar,3L_bar,3R_bar\n34,35,27,28,30,30\n", "\"3L_bar\" is of an axle",
       "check the profile"},
      {header, "in.csv", "no rows of numbers"},
      {"", "in.csv", "empty"}};
  for (const auto& [text, cause, remedy] : cases) {
    EXPECT_THAT(Refusal(text), AllOf(HasSubstr(cause), HasSubstr(remedy))) << text;
  }
}

TEST(CsvRecording, TellsEveryWrongUnitFromTheRightOneAtAnyPayload) {
  const std::vector<std::pair<std::string, double>> units = {
      {"Pa", 1}, {"kPa", 1e3}, {"MPa", 1e6}, {"bar", 1e5}, {"psi", 6894.757}};
  for (const char* name : {"haul4", "wishbone6"}) {
    const auto profile = LoadProfile(name);
    for (const double share : {0.0, 0.5, 1.0, 1.3}) {
      const auto corners = SolveStatics(*profile, share * profile->payload.rated_kg);
      for (const auto& [true_unit, scale] : units) {
        std::string header = "time_s";
        std::string row = "\n0";
        for (std::size_t wheel = 0; wheel < profile->WheelCount(); ++wheel) {
          header += ',' + profile->WheelName(wheel);
          row += fmt::format(",{:.4f}", (corners[wheel / 2].pressure_pa - kAtmospherePa) / scale);
        }
        for (const auto& claimed : units) {
          SCOPED_TRACE(fmt::format("{} at {}: {} as {}", name, share, true_unit, claimed.first));
          const CsvOptions options = With([&claimed](CsvOptions& o) { o.pressure_unit = claimed.first; });
          const auto read = [&] { ReadDrive(header + row, options, name); };
          if (claimed.first == true_unit) {
            EXPECT_NO_THROW(read());
          } else {
            EXPECT_THAT(read, testing::ThrowsMessage<InputError>(HasSubstr("--unit " + true_unit)));
          }
        }
      }
    }
  }
}

TEST(CsvRecording, OneFaultySensorOrAnOptionLetsOddPressuresPass) {
  for (const char* faulty : {"0", "3", "25000", "65535"}) {
    EXPECT_EQ(ReadDrive(fmt::format("{}0,{},3500,2700,2800\n", kHeader, faulty)).samples.size(), 1U);
  }
  const std::string in_bar = kHeader + std::string("0,34,35,27,28\n");
  EXPECT_THAT(
      ReadDrive(in_bar, With([](CsvOptions& o) { o.check_plausibility = false; })).pressure_pa.at(0)[0],
      FloatEq(34e3F));
  const Drive corrected = ReadDrive(in_bar, With([](CsvOptions& o) { o.pressure_unit = "bar"; }));
  EXPECT_THAT(corrected.pressure_pa.at(0)[0], FloatEq(34e5F));
  EXPECT_THAT(corrected.notes, ElementsAre(HasSubstr("--unit bar replaces the kPa")));
}

TEST(NumberColumns, GivesValuesInTheUnitsAskedFor) {
  NumberColumns columns(LineReader::FromBytes("Rig 2\nMain travel (mm);Time [ms];Main force [kN];LTR\n"
                                              "12,5;10;3,25;0,5\n;20;oops;0\n",
                                              "truth.csv"),
                        {"time_s", "main_force_n", "main_travel_m", "ltr", "payload_kg"});
  std::vector<double> values;
  ASSERT_TRUE(columns.Next(values));
  EXPECT_THAT(values, ElementsAre(0.01, 3250, testing::DoubleEq(0.0125), 0.5, IsNan()));
  EXPECT_THAT([&] { columns.Require(4); },
              testing::ThrowsMessage<InputError>(HasSubstr("no column payload_kg")));
  EXPECT_THAT([&] { columns.Next(values); }, testing::ThrowsMessage<InputError>(HasSubstr("truth.csv:4")));
}

}  // namespace
}  // namespace strutd
