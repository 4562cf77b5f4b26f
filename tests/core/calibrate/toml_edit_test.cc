#include "core/calibrate/toml_edit.h"

#include "core/text/toml_table.h"
#include "tests/core/calibrate/support.h"

namespace strutd::calibrate {
namespace {

std::string WithGain(const std::string& text) {
  return WithTomlValue(text, {"calibration", "1L", "gain"}, "1.5");
}

TEST(TomlEdit, ReplacesOnlyTheValue) {
  EXPECT_EQ(WithGain("# gain = 1\n[calibration]\n1L = { \"é€\" = 2, gain = 1e0 }  # mine\n"),
            "# gain = 1\n[calibration]\n1L = { \"é€\" = 2, gain = 1.5 }  # mine\n");
  EXPECT_EQ(WithGain("calibration.1L.gain=1"), "calibration.1L.gain=1.5");
  EXPECT_EQ(WithGain("[calibration.1L]\r\ngain = 1\r\n"), "[calibration.1L]\r\ngain = 1.5\r\n");
}

TEST(TomlEdit, AddsAKeyInItsTablesOwnStyle) {
  EXPECT_EQ(WithGain("a = 1"), "a = 1\n\n[calibration]\n1L = { gain = 1.5 }\n");
  EXPECT_EQ(WithGain("[calibration]\n1L = { b = 2 }\n"), "[calibration]\n1L = { b = 2, gain = 1.5 }\n");
  EXPECT_EQ(WithGain("[calibration.1L]\r\nb = 2 # x\r\n[c]\r\n"),
            "[calibration.1L]\r\nb = 2 # x\r\ngain = 1.5\r\n[c]\r\n");
}

TEST(TomlEdit, FindsAPlaceHoweverTheTableIsWritten) {
  for (const char* text : {"[calibration]\n[other]\n", "calibration = {}\n", "[calibration]\n1L = {}\n",
                           "[calibration.1R]\ngain = 2\n", "calibration = { 1R = { gain = 2 } }\n",
                           "[calibration]\n1L.offset_pa = 2\n", "calibration.1L.offset_pa = 2\n",
                           "[calibration]\n1L = { a = 1 }\n[calibration.1R]\n", "[[axle]]\nx = 1\n"}) {
    EXPECT_EQ(
        TomlTable::Parse(WithGain(text), "edited").Table("calibration").Table("1L").Number("gain", 0, 9), 1.5)
        << text;
  }
  EXPECT_THAT([] { return WithGain("calibration = 3\n"); }, Refuses("no place for calibration.1L.gain"));
}

TEST(TomlEdit, WritesNumbersAndStringsThatReadBack) {
  EXPECT_EQ(TomlNumber(2740000.4), "2740000.0");
  EXPECT_EQ(TomlNumber(5.6e-5), "5.6e-05");
  const std::string awkward = "a\"b\\c\nd é";
  EXPECT_EQ(TomlTable::Parse("s = " + TomlString(awkward), "edited").String("s"), awkward);
}

}  // namespace
}  // namespace strutd::calibrate
