#include "core/sim/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <string>

#include "core/input_error.h"
#include "core/sim/chassis.h"
#include "core/sim/mine.h"
#include "core/sim/random.h"

namespace strutd::sim {
namespace {

/// A named scenario in the making: it arrives with its payload and a steady speed on a class B road.
struct Draft {
  const Profile& profile;
  double cruise_mps;
  Random random;
  Scenario& scenario;

  [[nodiscard]] double LateralFor(double ltr) const {
    return cruise_mps > 0 ? LateralForLtrMps2(profile, scenario.payload_kg, ltr) : 0;
  }

  /// In percent, for about this LTR with the body down.
  [[nodiscard]] double CrossfallFor(double ltr) const {
    return Hand() * std::min(100 * LateralForLtrMps2(profile, scenario.payload_kg, ltr) / kGravityMps2, 30.0);
  }

  /// Whole periods of a sine.
  void Weave(double start_s, double period_s, int periods, double peak_mps2) {
    constexpr int kPointsPerPeriod = 32;
    for (int point = 0; point <= periods * kPointsPerPeriod; ++point) {
      const double turns = static_cast<double>(point) / kPointsPerPeriod;
      scenario.lateral_mps2.emplace_back(start_s + turns * period_s,
                                         peak_mps2 * std::sin(2 * std::numbers::pi * turns));
    }
  }

  /// Left for odd seeds, right for even ones.
  [[nodiscard]] double Hand() const { return scenario.seed % 2 == 1 ? 1 : -1; }
};

void DraftParked(Draft& draft) { draft.scenario.speed_mps.clear(); }

void DraftHaulRoad(Draft& draft) {
  draft.scenario.roughness_m3 = kRoadClassC;
  draft.Weave(5, 25 + draft.random.Within(2), 2, draft.Hand() * draft.LateralFor(0.15));
}

void DraftPotholes(Draft& draft) {
  constexpr std::array kSides = {Side::kLeft, Side::kRight, Side::kBoth, Side::kLeft, Side::kRight};
  double time_s = 1;
  for (const Side side : kSides) {
    time_s += 5;
    draft.scenario.potholes.push_back({.distance_m = std::max(draft.cruise_mps, 1.0) * time_s,
                                       .length_m = 1.8 + draft.random.Within(0.5),
                                       .depth_m = 0.1 + draft.random.Within(0.03),
                                       .side = side});
  }
}

void DraftLaneChange(Draft& draft) { draft.Weave(8, 5, 1, draft.Hand() * draft.LateralFor(0.3)); }

void DraftSteadyTurn(Draft& draft) {
  const double peak_mps2 = draft.Hand() * draft.LateralFor(0.35);
  draft.scenario.lateral_mps2 = {{6, 0}, {9, peak_mps2}, {22, peak_mps2}, {25, 0}};
}

void DraftFastTurn(Draft& draft) {
  const double peak_mps2 = draft.Hand() * draft.LateralFor(0.88);
  draft.scenario.lateral_mps2 = {{7, 0}, {12.5, peak_mps2}, {14.5, peak_mps2}, {18, 0}};
}

void DraftHaulCycle(Draft& draft) {
  Scenario& scenario = draft.scenario;
  const double cruise = draft.cruise_mps;
  scenario.speed_mps = {{6, cruise},   {14, 0},  {66, 0},  {78, cruise},
                        {120, cruise}, {130, 0}, {152, 0}, {162, cruise}};
  draft.Weave(80, 19, 2, draft.Hand() * draft.LateralFor(0.15));

  const double full_kg = scenario.payload_kg;
  const double carry_back_kg = AddLoading(20, scenario);
  scenario.payload_changes.push_back({.start_s = 138, .duration_s = 7, .mass_kg = carry_back_kg - full_kg});
  if (!draft.profile.IsBench()) {
    const double shift_m = 0.12 * (draft.profile.axles.back().x_m - draft.profile.axles.front().x_m);
    scenario.payload_shift_m = {{134, 0}, {141, shift_m}, {146, shift_m}, {151, 0}};
  }
}

void DraftRampStop(Draft& draft) {
  const double cruise = draft.cruise_mps;
  draft.scenario.grade_percent = {{4, 0}, {8, -10}, {32, -10}, {38, 0}};
  draft.scenario.speed_mps = {{16, cruise}, {16 + cruise / 2, 0}, {29, 0}, {39, cruise}};
}

void DraftSideSlope(Draft& draft) { draft.scenario.crossfall_percent = {{0, draft.CrossfallFor(0.3)}}; }

void DraftTipOver(Draft& draft) {
  Scenario& scenario = draft.scenario;
  const double percent = draft.CrossfallFor(0.45);
  scenario.speed_mps = {{4, draft.cruise_mps}, {10, 0}, {52, 0}, {58, draft.cruise_mps}};
  // The low side sinks as the weight moves back.
  scenario.crossfall_percent = {{3, 0},        {9, percent / 2}, {16, percent / 2},
                                {30, percent}, {34, percent},    {56, 0}};
  scenario.body_angle_rad = {{14, 0}, {30, 0.8}, {32, 0.8}, {44, 0}};
  scenario.sends_also = kImuSignals | SignalBit(Signal::kBodyAngle);
}

void DraftMine(Draft& draft) {
  if (!draft.profile.IsBench()) DriveMineLap(draft.profile, draft.cruise_mps, draft.scenario);
}

struct Recipe {
  ScenarioInfo info;
  double duration_s;
  double load_share;
  double cruise_mps;
  void (*draft)(Draft&);
};

constexpr std::array kRecipes = {
    Recipe{{"parked", "standing empty"}, 20, 0, 0, DraftParked},
    Recipe{{"haul-road", "laden, on a rough road with gentle bends"}, 60, 1, 8, DraftHaulRoad},
    Recipe{{"potholes", "empty, through five potholes"}, 30, 0, 8, DraftPotholes},
    Recipe{{"lane-change", "laden, swerving out and back"}, 20, 1, 12, DraftLaneChange},
    Recipe{{"steady-turn", "laden, through a long bend at a safe speed"}, 30, 1, 10, DraftSteadyTurn},
    Recipe{{"fast-turn", "laden, into a bend that tightens until wheels lift"}, 30, 1, 12, DraftFastTurn},
    Recipe{{"haul-cycle", "four bucket passes, a haul, and tipping"}, 180, 1, 8, DraftHaulCycle},
    Recipe{{"ramp-stop", "laden, down a 10 % ramp to an emergency stop"}, 40, 1, 8, DraftRampStop},
    Recipe{{"side-slope", "laden, along a crossfall"}, 30, 1, 6, DraftSideSlope},
    Recipe{
        {"tip-over", "the body goes up on a crossfall, with the load stuck in it"}, 60, 1, 3, DraftTipOver},
    Recipe{{"mine", "a lap of a small mine with ramps, with IMU, body angle and position"},
           240,
           1,
           8,
           DraftMine},
};

const Recipe& FindRecipe(std::string_view name) {
  std::string names;
  for (const Recipe& recipe : kRecipes) {
    if (recipe.info.name == name) return recipe;
    names += fmt::format("{}{}", names.empty() ? "" : ", ", recipe.info.name);
  }
  throw InputError(fmt::format("unknown scenario \"{}\"; choose from {}", name, names));
}

}  // namespace

Deviations RandomDeviations(const Profile& profile, std::uint64_t seed) {
  Random random(seed, Random::Stream::kDeviations);
  Deviations deviations;
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    deviations.wheels.push_back({.charge_ratio = 1 + random.Within(0.03),
                                 .friction_ratio = 1 + random.Within(0.3),
                                 .thermal_time_constant_ratio = 1 + random.Within(0.3),
                                 .orifice_loss_ratio = 1 + random.Within(0.1),
                                 .sensor_gain = 1 + random.Within(0.001),
                                 .sensor_offset_pa = random.Within(0.0005) * profile.sensor.full_scale_pa});
  }
  deviations.temperature_k = random.Within(8);
  deviations.payload_x_m = random.Within(0.15);
  deviations.payload_y_m = random.Within(0.15);
  deviations.imu_pitch_rad = random.Within(0.012);
  deviations.imu_roll_rad = random.Within(0.012);
  deviations.accelerometer_bias_mps2 = random.Within(0.05);
  deviations.yaw_rate_bias_radps = random.Within(0.002);
  return deviations;
}

std::vector<ScenarioInfo> NamedScenarios() {
  std::vector<ScenarioInfo> scenarios;
  scenarios.reserve(kRecipes.size());
  for (const Recipe& recipe : kRecipes) scenarios.push_back(recipe.info);
  return scenarios;
}

Scenario MakeScenario(std::string_view name, const Profile& profile, const ScenarioOptions& options) {
  const Recipe& recipe = FindRecipe(name);
  if (!(options.load_share <= 2)) throw InputError("the load must be at most twice the rated payload");
  const double cruise_mps = options.speed_mps < 0 ? recipe.cruise_mps : options.speed_mps;
  Scenario scenario;
  scenario.duration_s = recipe.duration_s;
  scenario.endless = options.endless;
  scenario.seed = options.seed;
  scenario.speed_mps = {{0, cruise_mps}};
  scenario.roughness_m3 = kRoadClassB;
  scenario.payload_kg =
      profile.payload.rated_kg * (options.load_share < 0 ? recipe.load_share : options.load_share);
  if (options.deviates) scenario.deviations = RandomDeviations(profile, options.seed);
  Draft draft{profile, cruise_mps, Random(options.seed, Random::Stream::kScenario), scenario};
  recipe.draft(draft);
  return scenario;
}

double LateralForLtrMps2(const Profile& profile, double payload_kg, double ltr) {
  if (profile.IsBench() || ltr == 0) return 0;
  // Closer to wheel lift there may be no equilibrium to find, so the rest is extrapolated.
  const double probe_ltr = std::min(std::abs(ltr), 0.7);
  Chassis chassis(profile, {});
  ChassisInput input;
  input.payload_kg = payload_kg;
  // From half of what a rigid truck would need, since a real one leans.
  input.lateral_mps2 = probe_ltr * kGravityMps2 * profile.axles.front().track_m /
                       (4 * SprungMassWith(profile, payload_kg).cg_height_m);
  for (int round = 0; round < (probe_ltr > 0.2 ? 3 : 1); ++round) {
    chassis.Settle(input);
    input.lateral_mps2 *= probe_ltr / chassis.Ltr();
  }
  return input.lateral_mps2 * ltr / probe_ltr;
}

}  // namespace strutd::sim
