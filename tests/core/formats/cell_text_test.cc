#include <gmock/gmock.h>

#include "core/formats/heading.h"
#include "core/formats/number_text.h"
#include "core/text/clock_text.h"

namespace strutd {
namespace {

TEST(NumberText, ReadsEachLocalesForm) {
  for (const char* cell : {"1234.5", "+1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\u00A0234,5",
                           "1'234.5", "1.2345E+03", "1,2345e3", "1234.5 kPa", "１２３４．５"}) {
    for (const char mark : {'.', ','}) EXPECT_EQ(ParseNumber(cell, mark, FindUnit("kPa")), 1234.5) << cell;
  }
  EXPECT_EQ(ParseNumber("\u22120,125", '.', nullptr), -0.125);
  EXPECT_EQ(ParseNumber("1.234.567", '.', nullptr), 1234567);
}

TEST(NumberText, OnlyThreeDecimalsNeedTheMark) {
  EXPECT_EQ(ParseNumber("1,234", ',', nullptr), 1.234);
  EXPECT_EQ(ParseNumber("1,234", '.', nullptr), 1234);
  EXPECT_EQ(ParseNumber("1.234", ',', nullptr), 1234);
}

TEST(NumberText, ReadsNoPartOfWhatIsNoNumber) {
  for (const char* cell : {"", "-", ".", "nan", "inf", "1e999", "1e", "0x10", "12abc", "1.2.3", "1,23,4.5",
                           "12 34", "1.234.5", "--1", "12 bar", "20.12.2026", "about 12"}) {
    EXPECT_EQ(ParseNumber(cell, '.', FindUnit("kPa")), std::nullopt) << cell;
  }
}

TEST(ClockText, ReadsOneInstantInEachForm) {
  constexpr std::int64_t kInstantNs = 1'797'778'229'125'000'000;  // 2026-12-20 14:50:29.125 UTC
  for (const char* text : {"2026-12-20T14:50:29.125Z", "2026-12-20 15:50:29,125+01:00",
                           "2026/12/20 14:50:29:125", "20.12.2026 14:50:29.125", "12/20/26 2:50:29.125 PM",
                           "20-Dec-2026 14:50:29.125 UTC", "December 20, 2026 09:50:29.125000000000 -0500"}) {
    const ClockReading reading = ParseClock(text, DateOrder::kMonthFirst).value_or(ClockReading{});
    EXPECT_EQ(reading.date_ns.value_or(0) + reading.time_ns.value_or(0), kInstantNs) << text;
  }
  for (const char* text : {"2026-02-30 10:00:00", "10:61:00", "12.5", "noon", "10:00:00 and more"}) {
    EXPECT_FALSE(ParseClock(text, DateOrder::kDayFirst)) << text;
  }
}

TEST(Heading, SeparatesNameAndUnit) {
  const std::vector<std::array<const char*, 3>> cases = {
      {"1L_kPa", "1l", "kPa"},         {"1L [bar]", "1l", "bar"},
      {"LF (psi)", "lf", "psi"},       {"1l KPA", "1l", "kPa"},
      {"P1L/MPa", "1l", "MPa"},        {"1LkPa", "1l", "kPa"},
      {"LFPressure_Pa", "lf", "Pa"},   {"Strut front left in bar(g)", "frontleft", "bar(g)"},
      {"timeMs", "time", "ms"},        {"Time [µs]", "time", "us"},
      {"speed_km_h", "speed", "km/h"}, {"Lateral (m/s²)", "lateral", "m/s2"},
      {"Temp °F", "temp", "degF"},     {"1L_speed_mps", "1lspeed", "m/s"},
      {"Rear Left", "rearleft", ""},   {"LF", "lf", ""},
      {"Times", "times", ""}};
  for (const auto& [text, key, unit] : cases) {
    const Heading heading = ParseHeading(text);
    EXPECT_EQ(heading.key, key) << text;
    EXPECT_EQ(heading.unit != nullptr ? heading.unit->symbol : "", unit) << text;
  }
}

TEST(NumberText, APlainDecimalIsRoundedAsByTheStandardLibrary) {
  const std::string digits = "9007199254740993712";
  for (std::size_t length = 1; length <= digits.size(); ++length) {
    for (std::size_t point = 0; point <= length; ++point) {
      const std::string text = digits.substr(digits.size() - length).insert(point, ".");
      EXPECT_EQ(ParseNumber(text, '.', nullptr), std::stod(text)) << text;
      EXPECT_EQ(ParseNumber('-' + text, '.', nullptr), -std::stod(text)) << text;
    }
  }
  EXPECT_EQ(ParseNumber(".", '.', nullptr), std::nullopt);
  for (const char* text : {"1.2.3", "-.", "--1", "1-2"})
    EXPECT_EQ(ParseNumber(text, '.', nullptr), std::nullopt);
}

}  // namespace
}  // namespace strutd
