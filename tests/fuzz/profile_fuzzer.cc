#include <cmath>

#include "core/calibrate/toml_edit.h"
#include "core/model/statics.h"
#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  std::string edited;
  try {
    const std::string text(fuzz::TextOf(data, size));
    const Profile profile = ParseProfile(text, "input.toml");
    fuzz::Require(profile.WheelCount() <= kMaxWheels, "the wheels fit an estimate");
    if (profile.IsBench()) return 0;
    for (const StaticCorner& corner : SolveStatics(profile, 0)) {
      fuzz::Require(std::isfinite(corner.wheel_load_n), "a valid truck can stand");
    }
    edited = calibrate::WithTomlValue(text, {"calibration", "1L", "gain"}, "1.125");
  } catch (const InputError&) {
    return 0;
  }
  // A refusal here is a finding: the edit has spoilt a valid profile.
  fuzz::Require(ParseProfile(edited, "edited.toml").corrections.at(0).gain == 1.125, "an edit reads back");
  return 0;
}
