#include "core/sim/mine.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "core/sim/random.h"

namespace strutd::sim {
namespace {

struct Leg {
  double length_m;
  double turn_deg;  ///< To the left.
  double grade_percent;
  double crossfall_percent;
};

// From the shovel to the dump. They turn by 180 degrees in all, so the same legs, downhill, close the loop.
constexpr std::array<Leg, 7> kLegs = {{{70, 0, 0, 2},
                                       {44, 60, 4, -3},
                                       {100, 0, 10, 0},
                                       {36, -40, 8, 2},
                                       {60, 0, 6, 5},
                                       {70, 160, 0, 2},
                                       {40, 0, 0, 1}}};
constexpr double kMarkSpacingM = 2;
constexpr int kBlendMarks = 4;                // To each side, over which one leg blends into the next.
constexpr double kShovelLatitudeDeg = -23.4;  // A made-up place.
constexpr double kShovelLongitudeDeg = 118.2;
constexpr double kMetresPerDegree = 111'195;
constexpr double kUsualCruiseMps = 8;  // A faster driver takes the bends faster too.
constexpr double kUsualBendLtr = 0.22;
constexpr double kPedalMps2 = 0.6;
constexpr double kLoadingS = 52;
constexpr double kTippingS = 32;
constexpr double kFullTipRad = 0.85;

struct Mark {
  double curvature_per_m = 0;
  double grade_percent = 0;
  double crossfall_percent = 0;
  double speed_mps = 0;
};

/// The whole lap, with a last mark that repeats the first.
std::vector<Mark> SurveyLap() {
  std::vector<Mark> sharp;
  for (const double uphill : {1, -1}) {
    for (const Leg& leg : kLegs) {
      sharp.insert(sharp.end(), std::lround(leg.length_m / kMarkSpacingM),
                   {leg.turn_deg * std::numbers::pi / 180 / leg.length_m, uphill * leg.grade_percent,
                    leg.crossfall_percent});
    }
  }
  std::vector<Mark> marks(sharp.size() + 1);
  constexpr int kWidth = 2 * kBlendMarks + 1;
  for (std::size_t index = 0; index < marks.size(); ++index) {
    for (int offset = 0; offset < kWidth; ++offset) {
      const Mark& near = sharp[(index + sharp.size() + offset - kBlendMarks) % sharp.size()];
      marks[index].curvature_per_m += near.curvature_per_m / kWidth;
      marks[index].grade_percent += near.grade_percent / kWidth;
      marks[index].crossfall_percent += near.crossfall_percent / kWidth;
    }
  }
  return marks;
}

/// As fast as the bends allow, with stops at the shovel and the dump.
void PlanSpeeds(double cruise_mps, double bend_mps2, std::vector<Mark>& marks) {
  for (Mark& mark : marks) {
    const double bend_mps = std::sqrt(bend_mps2 / (std::abs(mark.curvature_per_m) + 1e-9));
    mark.speed_mps = cruise_mps * std::min(1.0, bend_mps / kUsualCruiseMps);
  }
  marks.front().speed_mps = marks[marks.size() / 2].speed_mps = marks.back().speed_mps = 0;
  const auto keep_within_reach = [](Mark& mark, const Mark& neighbour) {
    mark.speed_mps = std::min(mark.speed_mps,
                              std::sqrt(std::pow(neighbour.speed_mps, 2) + 2 * kPedalMps2 * kMarkSpacingM));
  };
  for (std::size_t index = 1; index < marks.size(); ++index)
    keep_within_reach(marks[index], marks[index - 1]);
  for (std::size_t index = marks.size() - 1; index > 0; --index)
    keep_within_reach(marks[index - 1], marks[index]);
}

}  // namespace

double AddLoading(double start_s, Scenario& scenario) {
  constexpr int kPasses = 4;
  constexpr double kCarryBackShare = 0.015;
  Random random(scenario.seed, Random::Stream::kScenario);
  // An endless truck arrives with what stuck to its tray the last time.
  const double full_kg = scenario.payload_kg;
  const double carry_back_kg = kCarryBackShare * full_kg;
  scenario.payload_kg = scenario.endless ? carry_back_kg : 0;
  double missing_kg = full_kg - scenario.payload_kg;
  for (int pass = 0; pass < kPasses; ++pass) {
    const int passes_left = kPasses - pass;
    const double mass_kg = missing_kg / passes_left * (passes_left > 1 ? 1 + random.Within(0.1) : 1);
    scenario.payload_changes.push_back(
        {.start_s = start_s + 12 * pass + random.Within(1), .mass_kg = mass_kg, .fall_speed_mps = 5});
    missing_kg -= mass_kg;
  }
  return carry_back_kg;
}

void DriveMineLap(const Profile& profile, double cruise_mps, Scenario& scenario) {
  std::vector<Mark> marks = SurveyLap();
  const double full_kg = scenario.payload_kg;
  PlanSpeeds(std::max(cruise_mps, 1.0), LateralForLtrMps2(profile, full_kg, kUsualBendLtr), marks);
  scenario.potholes = {{.distance_m = 50, .length_m = 2.2, .depth_m = 0.12, .side = Side::kLeft},
                       {.distance_m = 280, .length_m = 2.5, .depth_m = 0.14, .side = Side::kRight},
                       {.distance_m = 700, .length_m = 2.2, .depth_m = 0.12, .side = Side::kBoth}};
  scenario.rough_stretches = {{.from_m = 550, .to_m = 620}};
  scenario.sends_also = kImuSignals | kPositionSignals | SignalBit(Signal::kBodyAngle);

  // Trucks queue for different times, which spreads a fleet round the lap.
  const double queue_s = 10 + 7 * static_cast<double>(scenario.seed % 6);
  const double carry_back_kg = AddLoading(queue_s, scenario);
  double time_s = queue_s + kLoadingS;
  std::complex<double> east_north_m;
  double heading_rad = 0;
  scenario.speed_mps.clear();
  for (std::size_t index = 0; index < marks.size(); ++index) {
    const Mark& mark = marks[index];
    const auto pass_mark = [&] {
      scenario.speed_mps.emplace_back(time_s, mark.speed_mps);
      scenario.lateral_mps2.emplace_back(time_s, mark.speed_mps * mark.speed_mps * mark.curvature_per_m);
      scenario.grade_percent.emplace_back(time_s, mark.grade_percent);
      scenario.crossfall_percent.emplace_back(time_s, mark.crossfall_percent);
    };
    if (index > 0) time_s += 2 * kMarkSpacingM / (mark.speed_mps + marks[index - 1].speed_mps);
    pass_mark();
    if (index == marks.size() / 2) {
      // The ore starts to slide at a third of the way up.
      scenario.body_angle_rad = {
          {time_s + 4, 0}, {time_s + 16, kFullTipRad}, {time_s + 19, kFullTipRad}, {time_s + 28, 0}};
      scenario.payload_changes.push_back(
          {.start_s = time_s + 8, .duration_s = 7, .mass_kg = carry_back_kg - full_kg});
      time_s += kTippingS;
      pass_mark();
    }
    const double distance_m = kMarkSpacingM * static_cast<double>(index);
    scenario.latitude_deg.emplace_back(distance_m,
                                       kShovelLatitudeDeg + east_north_m.imag() / kMetresPerDegree);
    scenario.longitude_deg.emplace_back(
        distance_m, kShovelLongitudeDeg + east_north_m.real() / kMetresPerDegree /
                                              std::cos(kShovelLatitudeDeg * std::numbers::pi / 180));
    heading_rad += mark.curvature_per_m * kMarkSpacingM;
    east_north_m += std::polar(kMarkSpacingM, heading_rad);
  }
  scenario.duration_s = time_s;
}

}  // namespace strutd::sim
