#include <cmath>

#include "core/model/statics.h"
#include "tests/fuzz/harness.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace strutd;
  try {
    const Profile profile = ParseProfile({reinterpret_cast<const char*>(data), size}, "input.toml");
    fuzz::Require(profile.WheelCount() <= kMaxWheels, "the wheels fit an estimate");
    if (profile.IsBench()) return 0;
    for (const StaticCorner& corner : SolveStatics(profile, 0)) {
      fuzz::Require(std::isfinite(corner.wheel_load_n), "a valid truck can stand");
    }
  } catch (const InputError&) {
  }
  return 0;
}
