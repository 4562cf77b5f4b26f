#include <gmock/gmock.h>

#include "core/input_error.h"
#include "core/survey/report_tally.h"
#include "core/survey/report_text.h"
#include "core/text/toml_table.h"

namespace strutd::survey {
namespace {

using testing::HasSubstr;

constexpr std::int64_t kMinuteNs = kHourNs / 60;
constexpr std::int64_t kShiftStartNs = 20'000 * kDayNs + 6 * kHourNs;  // 2024-10-04 06:00 UTC
constexpr Period kShift{kShiftStartNs, kShiftStartNs + 12 * kHourNs};

ReportSettings SettingsIn(const std::string& toml) {
  return ReadReportSettings(TomlTable::Parse(toml, "test.toml"));
}

/// Each half hour, a truck rated at 100 t returns for 12 minutes, loads for 3, hauls for 14 and tips for 1.
HaulCycle NthCycle(int number, float payload_t, float tkph = 400) {
  HaulCycle cycle;
  cycle.end_ns = kShiftStartNs + (30 * number + 20) * kMinuteNs;
  cycle.tipping_start_ns = cycle.end_ns - kMinuteNs;
  cycle.hauling_start_ns = cycle.end_ns - 15 * kMinuteNs;
  cycle.loading_start_ns = cycle.end_ns - 18 * kMinuteNs;
  cycle.payload_kg = 1e3F * payload_t;
  cycle.carry_back_kg = 500;
  cycle.distance_m = 6000;
  cycle.verdict = payload_t > 120   ? PayloadVerdict::kOver120
                  : payload_t > 110 ? PayloadVerdict::kOver110
                                    : PayloadVerdict::kWithin110;
  cycle.wheel_count = 4;
  cycle.tkph.fill(tkph);
  return cycle;
}

void Haul(ReportTally& tally, const HaulCycle& cycle, const std::string& truck = "a") {
  tally.AddCycle(truck, "haul4", cycle.end_ns, 100'000, cycle);
}

ReportedEvent EventAt(std::int64_t hours, EventKind kind, const char* wheel = "", double value = 0) {
  return {"id", "a", kShiftStartNs + hours * kHourNs, kind, Severity::kCaution, wheel, value, "Words"};
}

TEST(ShiftReportTest, SumsTheCyclesThatEndedInThePeriod) {
  ReportTally tally(kShift, {});
  Haul(tally, NthCycle(-1, 100));
  int number = 0;
  for (const float payload_t : {85, 110, 115, 122}) Haul(tally, NthCycle(number++, payload_t));
  HaulCycle partial = NthCycle(number, 40);
  partial.partial = true;
  Haul(tally, partial);
  Haul(tally, NthCycle(24, 100));
  tally.AddEvent(EventAt(1, EventKind::kRolloverWarning));
  tally.AddEvent(EventAt(12, EventKind::kRolloverWarning));
  const ShiftReport report = std::move(tally).Finish();
  EXPECT_THAT(ReportCsv(report, "trucks"),
              testing::EndsWith(
                  "\n2024-10-04T06:00:00+00:00,2024-10-04T18:00:00+00:00,a,haul4,5,472.00,108.0,2,1,false,"
                  "15.00,2.50,30.00,180.0,840.0,60.0,720.0,0,1,0,0,0,0,0,0\n"));
  EXPECT_THAT(
      ReportCsv(report, "payloads"),
      HasSubstr(
          "80,85,1\n85,90,0\n90,95,0\n95,100,0\n100,105,0\n105,110,1\n110,115,1\n115,120,0\n120,125,1\n"));

  ShiftReport doubled = report;
  doubled.Merge(report);
  EXPECT_EQ(doubled.Totals().payload_kg, 944'000);
  EXPECT_EQ(doubled.warnings.size(), 2);
}

TEST(ShiftReportTest, JudgesEachTyreByItsWorstHourAndHalvesTheLoadOfDuals) {
  ReportTally tally(
      kShift, SettingsIn("tyres = [{profile = 'haul4', tkph_rating = 500, dual_wheels = ['2L', '2R']}]"));
  for (int number = 0; number < 24; ++number) Haul(tally, NthCycle(number, 100, number / 4 == 2 ? 600 : 300));
  const std::vector<TyreDuty> tyres = std::move(tally).Finish().trucks.at("a").tyres;
  ASSERT_EQ(tyres.size(), 4);
  EXPECT_NEAR(tyres[0].MeanTkph(), 350, 2);
  EXPECT_NEAR(tyres[0].worst_hour_tkph, 600, 0.1);
  EXPECT_TRUE(tyres[0].IsOverRating());
  EXPECT_NEAR(tyres[2].worst_hour_tkph, 300, 0.1);
  EXPECT_FALSE(tyres[2].IsOverRating());
}

TEST(ShiftReportTest, ListsTheFaultsThatStandAtTheEndWithTheirTrend) {
  ReportTally tally(kShift, {});
  const auto clear = [&](std::int64_t hours, EventKind kind, const char* wheel) {
    tally.AddEvent(EventAt(hours, EventKind::kFaultCleared, wheel, static_cast<int>(kind)));
  };
  tally.AddEvent(EventAt(-500, EventKind::kLowGasCharge, "1L", 0.8));
  clear(13, EventKind::kLowGasCharge, "1L");
  clear(2, EventKind::kDeadSensor, "1R");
  tally.AddEvent(EventAt(1, EventKind::kDeadSensor, "1R"));
  for (const int hours : {-20, 3}) tally.AddEvent(EventAt(hours, EventKind::kDeadSensor, "2L"));
  clear(-10, EventKind::kDeadSensor, "2L");
  HaulCycle cycle = NthCycle(3, 100);
  cycle.charge_ratio[0] = 0.7;
  Haul(tally, cycle);
  const std::vector<OpenFault> faults = std::move(tally).Finish().faults;
  ASSERT_EQ(faults.size(), 2);
  EXPECT_EQ(faults[0].GetTrend(), Trend::kWorsening);
  EXPECT_EQ(faults[1].raised.wheel, "2L");
  EXPECT_EQ(faults[1].GetTrend(), Trend::kRecurring);
}

TEST(ShiftReportTest, UsersTextStaysText) {
  ReportTally tally(kShift,
                    SettingsIn("shifts = [{name = '<i>', start = '06:00'}, {name = 'B', start = '18:00'}]"));
  Haul(tally, NthCycle(0, 100), "=<i>\"x\",");
  const ShiftReport report = std::move(tally).Finish();
  for (const std::string& html : {ReportDocument(report), ReportArticle(report, ReportLinks::kPage)}) {
    EXPECT_THAT(html, testing::AllOf(HasSubstr("&#60;i&#62; shift"), testing::Not(HasSubstr("<i>"))));
  }
  EXPECT_THAT(ReportCsv(report, "trucks"), HasSubstr(R"(,"'=<i>""x"",",)"));
}

TEST(CalendarTest, AShiftKeepsItsLocalHoursWhenTheClocksChange) {
  const Calendar sydney(SettingsIn("time_zone = 'Australia/Sydney'").plan);
  const Calendar::Shift night = sydney.ShiftAt(sydney.Parse("2026-10-04T05:59"));
  EXPECT_EQ(night.name, "Night");
  EXPECT_EQ(sydney.Format(night.period.start_ns, "%F %R %z"), "2026-10-03 18:00 +1000");
  EXPECT_EQ(night.period.end_ns - night.period.start_ns, 11 * kHourNs);
  EXPECT_EQ(sydney.ShiftAt(night.period.end_ns).name, "Day");
  EXPECT_EQ(sydney.ShiftAt(night.period.end_ns, 1).period, night.period);
}

TEST(CalendarTest, NamesWhatIsWrongWithASettingOrAPeriod) {
  for (const auto& [toml, words] : std::map<std::string, std::string>{
           {"time_zone = 'Perth'", "not a time zone"},
           {"time_zone = '/etc/localtime'", "not a time zone"},
           {"shifts = []", "at least one shift"},
           {"shifts = [{name = 'A', start = '24:00'}]", "quarter of an hour"},
           {"shifts = [{name = 'A', start = '06:00'}, {name = 'B', start = '06:00'}]", "another shift"},
           {"tyres = [{profile = 'haul4', dual_wheels = ['rear']}]", "named like"}}) {
    EXPECT_THAT([text = toml] { SettingsIn(text); }, testing::ThrowsMessage<InputError>(HasSubstr(words)))
        << toml;
  }
  EXPECT_THROW(std::ignore = Calendar({}).Resolve({kShift.end_ns, kShift.start_ns}, 0), InputError);
}

}  // namespace
}  // namespace strutd::survey
