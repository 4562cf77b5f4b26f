#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "core/formats/estimate_csv.h"
#include "core/text/text_output.h"

namespace strutd {
namespace {

std::string Fixed(double value, int decimals) {
  std::string text;
  AppendFixed(value, decimals, text);
  return text;
}

TEST(TextOutput, FixedAgreesWithFmt) {
  std::mt19937 random(1);
  for (int i = 0; i < 5000; ++i) {
    const float value =
        std::ldexp(std::uniform_real_distribution<float>(1, 2)(random), i % 70) * (i % 3 ? 1 : -1);
    ASSERT_EQ(Fixed(value, i % 7), fmt::format("{:.{}f}", static_cast<double>(value), i % 7));
  }
  EXPECT_EQ(Fixed(0.00123, 4), "0.0012");
  EXPECT_EQ(Fixed(-0.01, 1), "0.0");
  EXPECT_EQ(Fixed(-NAN, 1), "nan");
  EXPECT_EQ(Fixed(-INFINITY, 1), "-inf");
}

TEST(TextOutput, SecondsKeepTheirMicroseconds) {
  std::string text;
  AppendSeconds(1'797'000'000'002'777'778, text);
  AppendSeconds(-2'500'000, text);
  EXPECT_EQ(text, "1797000000.002778-0.002500");
}

TEST(TextOutput, TextStaysTextInASpreadsheet) {
  EXPECT_EQ(CsvTextCell("truck-17"), "truck-17");
  EXPECT_EQ(CsvTextCell("=1+1"), "'=1+1");
  EXPECT_EQ(CsvTextCell(" @a"), "' @a");
  EXPECT_EQ(CsvTextCell("a;\"b\"\n"), "\"a;\"\"b\"\"\n\"");
}

TEST(TextOutput, TableAlignsCharactersAndEscapesControls) {
  TextTable table({{"ID"}, {"LTR", TextTable::Align::kRight}, {"NOTE"}});
  table.AddRow({"Müller", "0.25", "\x1B[2J"});
  table.AddRow({"a", "1"});
  EXPECT_EQ(table.ToString(), "ID       LTR  NOTE\nMüller  0.25  \\x1B[2J\na          1\n");
}

TEST(EstimateCsv, PutsEachValueUnderItsHeading) {
  Estimate estimate;
  estimate.time_ns = 1'500'000'000;
  estimate.load_n = {100, 300};
  estimate.force_n = {90, 290};
  estimate.travel_m = {0.125F, 0.25F};
  estimate.speed_mps = {-0.5F, 0.5F};
  estimate.load_sd_n = {7, kMissing};
  estimate.ltr = 0.5F;
  estimate.axle_ltr = {0.25F};
  estimate.ltr_predicted = 0.75F;
  estimate.rollover_level = RolloverLevel::kWarning;
  estimate.payload_kg = 90000;
  estimate.grade_percent = -9.5F;
  estimate.stability_margin = 0.625F;
  estimate.flags = flag::kWarmingUp | flag::kEndStop;
  estimate.wheel_flags = {flag::kWarmingUp | flag::kEndStop, flag::kWarmingUp};

  const auto text = [&estimate](const EstimateCsv& csv) {
    std::string out;
    csv.AppendHeader(out);
    csv.AppendRow(estimate, out);
    return out;
  };
  EXPECT_EQ(
      text(EstimateCsv({"1L", "1R"})),
      "time_s,1L_load_n,1L_force_n,1L_travel_m,1L_speed_mps,1R_load_n,1R_force_n,1R_travel_m,1R_speed_mps,"
      "ltr,axle1_ltr,flags,ltr_predicted,rollover_level,payload_kg,1L_load_sd_n,1R_load_sd_n,"
      "grade_percent,crossfall_percent,stability_margin\n"
      "1.500000,100.0,90.0,0.125000,-0.50000,300.0,290.0,0.250000,0.50000,"
      "0.50000,0.25000,warming_up|1L:end_stop,0.75000,2,90000,7.0,nan,-9.50,nan,0.625\n");
  EXPECT_EQ(text(EstimateCsv({"main"})),
            "time_s,main_force_n,main_travel_m,main_speed_mps,flags\n"
            "1.500000,90.0,0.125000,-0.50000,warming_up|end_stop\n");
}

}  // namespace
}  // namespace strutd
