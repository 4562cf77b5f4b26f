#include "core/model/profile_reader.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <string>

#include "core/input_error.h"

namespace strutd {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

/// A built-in profile with the first `from` replaced.
Profile Edited(const std::string& name, const std::string& from, const std::string& to) {
  std::string text = LoadProfile(name)->source;
  return ParseProfile(text.replace(text.find(from), from.size(), to), "fleet/truck.toml");
}

TEST(ProfileReader, BuiltInProfilesNameTheirWheels) {
  EXPECT_THAT(BuiltInProfileNames(), testing::ElementsAre("bench", "cone4", "haul4", "tandem6", "wishbone6"));
  EXPECT_THAT(LoadProfile("bench")->WheelNames(), testing::ElementsAre("main"));
  EXPECT_THAT(LoadProfile("haul4")->WheelNames(), testing::ElementsAre("1L", "1R", "2L", "2R"));
  EXPECT_EQ(LoadProfile("wishbone6"), LoadProfile("wishbone6"));
  EXPECT_EQ(LoadProfile("haul4")->StrutOf(3).name, "rear");
  EXPECT_DOUBLE_EQ(LoadProfile("haul4")->EmptyMassKg(), 70000);
}

TEST(ProfileReader, ListsTheBuiltInNamesForAnUnknownOne) {
  EXPECT_THAT([] { (void)LoadProfile("haul5"); },
              ThrowsMessage<InputError>(HasSubstr("bench, cone4, haul4, tandem6, wishbone6")));
  EXPECT_THAT([] { (void)LoadProfile("", testing::TempDir()); },
              ThrowsMessage<InputError>(HasSubstr("profile \"\" is neither a file nor built in")));
}

TEST(ProfileReader, NamesTheCauseOfEachFault) {
  struct Case {
    const char* from;
    const char* to;
    const char* message;
  };
  for (const Case& fault : std::initializer_list<Case>{
           {"rod_m = 0.22", "rod_m = 0.3",
            "fleet/truck.toml:31: strut front: the rod (0.3 m) is wider than its bore"},
           {"bore_m", "boar_m",
            "truck.toml:30: unknown key strut.front.boar_m; the nearest valid key is bore_m"},
           {"stroke_m = 0.32", "stroke_m = 320",
            "strut.front.stroke_m must be a number from 0.002 to 3, not 320"},
           {"stroke_m = 0.32", "stroke_m = nan", "not nan"},
           {"stroke_m = 0.32", "stroke_m = \"0.32\"", "must be a number"},
           {"stroke_m = 0.32", "", "strut.front.stroke_m is missing"},
           {"stroke_m = 0.32", "stroke_m = 0,32", "truck.toml:32:"},
           {"strut = \"rear\"", "strut = \"rear\"\nlinked_to = 1", "the same strut"},
           {"strut = \"rear\"", "strut = \"rear\"\nlinked_to = 2", "an earlier axle"},
           {"strut = \"rear\"", "strut = \"back\"", "one of \"front\", \"rear\", not \"back\""},
           {"x_m = -2.6", "x_m = 2.6", "front to rear"},
           {"x_m = 2.0", "x_m = -1.0", "between the axles"},
           {"static_travel_m = 0.09", "static_travel_m = 0.4", "beyond the strut's stroke"},
           {"strut_spacing_m = 1.400", "strut_spacing_m = 4.0", "outside the track"},
           {"kind = \"direct\"", "kind = \"direct\", lower_arm_m = 1", "a direct linkage has no lower_arm_m"},
           {"[50.0, 0.032]", "[20.0, 0.032]", "rising order"},
           {"full_scale_pa = 25000000.0", "full_scale_pa = 2000000.0", "beyond the sensor's full scale"},
           {"name = \"haul4\"", "name = \"=cmd()\"", "a name has"},
           {"[oil]", "[calibration]\n3L = { gain = 1.0 }\n[oil]", "unknown key calibration.3L"},
       }) {
    EXPECT_THAT([&] { Edited("haul4", fault.from, fault.to); },
                ThrowsMessage<InputError>(HasSubstr(fault.message)));
  }
}

TEST(ProfileReader, WhatOnlyTheObserverNeedsHasAFallback) {
  EXPECT_NEAR(Edited("haul4", "thermal_time_constant_s = 4.0", "").struts[0].thermal_time_constant_s, 4, 0.1);
  EXPECT_DOUBLE_EQ(Edited("haul4", "noise_pa = 2500.0", "").sensor.noise_pa, 2500);
  EXPECT_NEAR(Edited("haul4", "roll_inertia_kg_m2 = 105750.0", "").body.roll_inertia_kg_m2,
              47000 * 1.435 * 1.435, 1);
}

TEST(ProfileReader, ReadsAFileThatWindowsSavedAsUnicode) {
  std::string bytes = "\xFF\xFE";
  for (const char letter : LoadProfile("haul4")->source) {
    bytes += letter == '\n' ? std::string{'\r', 0, '\n', 0} : std::string{letter, 0};
  }
  const std::string file = testing::TempDir() + "strutd-utf16-" + std::to_string(getpid()) + ".toml";
  std::ofstream(file, std::ios::binary) << bytes;
  EXPECT_EQ(LoadProfile(file)->source, LoadProfile("haul4")->source);
  std::filesystem::remove(file);
}

TEST(ProfileReader, ReadsCorrectionsAndTheCanMapping) {
  const Profile profile = Edited("haul4", "[oil]", R"([calibration]
2L = { gain = 1.05, offset_pa = -300 }
[can]
dbc = "bus.dbc"
pressure = { 1L = "A.a", 1R = "A.b", 2L = "B.a", 2R = "B.b" }
[oil])");
  EXPECT_EQ(profile.corrections[0].gain, 1);
  EXPECT_EQ(profile.corrections[2].gain, 1.05);
  EXPECT_EQ(profile.corrections[2].offset_pa, -300);
  EXPECT_EQ(profile.can->dbc, "fleet/bus.dbc");
  EXPECT_EQ(profile.can->pressure[3], "B.b");
}

}  // namespace
}  // namespace strutd
