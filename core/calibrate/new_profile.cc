#include "core/calibrate/new_profile.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/calibrate/toml_edit.h"
#include "core/estimate/paper/polytropic.h"
#include "core/input_error.h"
#include "core/model/gas.h"
#include "core/model/profile_reader.h"
#include "core/text/text.h"

// Each assumed figure is computed beside the comment that tells the owner its rule.
namespace strutd::calibrate {
namespace {

constexpr double kOilTemperatureC = 40;
constexpr double kOilDensityKgM3 = 850;
constexpr double kWishboneRatio = 0.75;
constexpr double kNoseConeRatio = 1.35;
constexpr double kEmptyTravelShare = 0.25;

struct AxlePlan {
  std::string strut;
  std::string linkage;
  double behind_front_m = 0;
  double track_m = 0;
  double bore_m = 0;
  double rod_m = 0;
  double stroke_m = 0;
  double empty_kg = 0;  // On both wheels.
  double laden_kg = 0;
  bool driven = false;
  int linked_to = 0;  // An axle's number, or 0.

  [[nodiscard]] bool IsSolid() const { return linkage == "solid-axle" || linkage == "nose-cone"; }
  [[nodiscard]] double Ratio() const {
    if (linkage == "nose-cone") return kNoseConeRatio;
    return linkage == "double-wishbone" ? kWishboneRatio : 1.0;
  }
  [[nodiscard]] double UnsprungKg() const { return (IsSolid() ? 0.22 : 0.09) * empty_kg; }
  [[nodiscard]] double SprungKg(double axle_kg) const { return axle_kg / 2 - UnsprungKg(); }
  [[nodiscard]] double PressurePa(double axle_kg) const {
    return SprungKg(axle_kg) * kGravityMps2 / (Ratio() * CircleAreaM2(rod_m)) + kAtmospherePa;
  }
};

std::string Line(std::string_view key, const std::string& value, std::string_view comment = "") {
  return fmt::format("{} = {}{}{}\n", key, value, comment.empty() ? "" : "  # ", comment);
}
std::string Given(std::string_view key, double value, std::string_view comment = "") {
  return Line(key, TomlNumber(value), comment);
}
std::string Rounded(double value) { return TomlNumber(value, 4); }
std::string Assumed(std::string_view key, double value, std::string_view rule) {
  return Line(key, Rounded(value), fmt::format("default: {}", rule));
}

template <typename Value>
const Value& ForAxle(const std::vector<Value>& values, std::size_t axle, std::size_t axles,
                     std::string_view what) {
  if (values.size() != 1 && values.size() != axles) {
    throw InputError(fmt::format("give one {} for all axles or one for each of the {}, not {}", what, axles,
                                 values.size()));
  }
  return values[values.size() == 1 ? 0 : axle];
}

// A rigid dump truck carries a third of its laden mass on the front axle; with more axles, each takes its
// share.
double FrontShare(const std::optional<double>& given, std::size_t axles, bool laden) {
  return given.value_or(axles > 2 ? 1.0 / static_cast<double>(axles) : (laden ? 0.33 : 0.47));
}

std::vector<AxlePlan> PlanAxles(const DataSheet& sheet) {
  const std::size_t axles = sheet.axle_gaps_m.size() + 1;
  std::vector<AxlePlan> plans;
  for (std::size_t axle = 0; axle < axles; ++axle) {
    const auto share = [&](double front) {
      return axle == 0 ? front : (1 - front) / static_cast<double>(axles - 1);
    };
    const AxlePlan plan{
        .strut = axles > 2 ? fmt::format("axle{}", axle + 1) : (axle == 0 ? "front" : "rear"),
        .linkage = sheet.linkages.empty() ? (axle == 0 ? "direct" : "solid-axle")
                                          : ForAxle(sheet.linkages, axle, axles, "linkage"),
        .behind_front_m = axle == 0 ? 0 : plans.back().behind_front_m + sheet.axle_gaps_m[axle - 1],
        .track_m = ForAxle(sheet.track_m, axle, axles, "track"),
        .bore_m = ForAxle(sheet.bore_m, axle, axles, "bore"),
        .rod_m = ForAxle(sheet.rod_m, axle, axles, "rod"),
        .stroke_m = ForAxle(sheet.stroke_m, axle, axles, "stroke"),
        .empty_kg = sheet.empty_kg * share(FrontShare(sheet.empty_front_share, axles, false)),
        .laden_kg =
            (sheet.empty_kg + sheet.payload_kg) * share(FrontShare(sheet.laden_front_share, axles, true))};
    if (!plan.IsSolid() && plan.linkage != "direct" && plan.linkage != "double-wishbone" &&
        plan.linkage != "trailing-arm") {
      throw InputError(
          fmt::format("a linkage is direct, double-wishbone, trailing-arm, solid-axle or nose-cone, not {}",
                      QuotedExcerpt(plan.linkage)));
    }
    if (plan.rod_m >= plan.bore_m) {
      throw InputError(fmt::format("axle {}: a rod of {:g} mm does not fit a bore of {:g} mm", axle + 1,
                                   1e3 * plan.rod_m, 1e3 * plan.bore_m));
    }
    if (plan.laden_kg <= plan.empty_kg) {
      throw InputError(fmt::format(
          "axle {} would carry {:.0f} kg empty but {:.0f} kg laden; give the front axle's share of both",
          axle + 1, plan.empty_kg, plan.laden_kg));
    }
    plans.push_back(plan);
  }
  return plans;
}

void DriveAndLink(const DataSheet& sheet, std::vector<AxlePlan>& plans) {
  const auto numbered = [&](int number) -> AxlePlan& {
    if (number < 1 || number > std::ssize(plans)) {
      throw InputError(fmt::format("there is no axle {}: the truck has {}", number, plans.size()));
    }
    return plans[number - 1];
  };
  for (AxlePlan& plan : plans) plan.driven = sheet.driven_axles.empty() && &plan != &plans.front();
  for (const int number : sheet.driven_axles) numbered(number).driven = true;
  if (sheet.linked_axles.size() == 1)
    throw InputError("give the numbers of all the linked axles, such as 2,3");
  for (const int number : sheet.linked_axles) {
    const int first = std::ranges::min(sheet.linked_axles);
    const AxlePlan& lead = numbered(first);
    AxlePlan& plan = numbered(number);
    if (number == first) continue;
    if (plan.bore_m != lead.bore_m || plan.rod_m != lead.rod_m || plan.stroke_m != lead.stroke_m) {
      throw InputError(
          fmt::format("linked axles {} and {} must have the same bore, rod and stroke", first, number));
    }
    plan.strut = lead.strut;
    plan.linked_to = first;
  }
}

std::string SensorAndOil(const DataSheet& sheet, const std::vector<AxlePlan>& plans) {
  double laden_pa = 0;
  for (const AxlePlan& plan : plans) laden_pa = std::max(laden_pa, plan.PressurePa(plan.laden_kg));
  double standard_pa = 100e6;
  for (const double range_pa : {60e6, 40e6, 25e6, 16e6, 10e6, 6e6}) {
    if (range_pa >= 1.8 * laden_pa) standard_pa = range_pa;
  }
  return "\n[sensor]\n" + Line("reference", "\"gauge\"", "default; or \"absolute\"") +
         (sheet.full_scale_pa ? Given("full_scale_pa", *sheet.full_scale_pa)
                              : Assumed("full_scale_pa", standard_pa,
                                        "the first standard range above 1.8 times the laden pressure")) +
         Assumed("noise_pa", 1e-4 * sheet.full_scale_pa.value_or(standard_pa),
                 "0.01 % of full scale, as a standard deviation") +
         Assumed("low_pass_hz", 0, "no filter; otherwise the corner of a second-order one") +
         "\n[oil]  # default: a mineral strut oil\n" + Given("density_kg_m3", kOilDensityKgM3) +
         "bulk_modulus_pa = 1.7e9\n" +
         Line("viscosity_pa_s", "[[30.0, 0.065], [50.0, 0.032]]", "by temperature in degrees Celsius");
}

std::string StrutTable(const AxlePlan& plan) {
  const double rod_area_m2 = CircleAreaM2(plan.rod_m);
  const double empty_pa = plan.PressurePa(plan.empty_kg);
  const double laden_pa = plan.PressurePa(plan.laden_kg);
  // Boyle's law between the two ride heights gives the gas's length at full extension, in strokes.
  const double strokes =
      std::clamp((0.7 * laden_pa - kEmptyTravelShare * empty_pa) / (laden_pa - empty_pa), 1.05, 2.0);
  const double volume_m3 = strokes * plan.stroke_m * rod_area_m2;
  const double empty_volume_m3 = volume_m3 * (1 - kEmptyTravelShare / strokes);
  constexpr double kChargeC = 20;
  const double gas_kg = empty_volume_m3 * NitrogenDensityKgM3(empty_pa, kOilTemperatureC + kZeroCelsiusK);

  constexpr double kLoss = 2;
  constexpr double kSpeedMps = 0.2;
  const double annulus_m2 = CircleAreaM2(plan.bore_m) - rod_area_m2;
  const double stiffness_n_per_m =
      paper::kAdiabaticIndex * empty_pa * rod_area_m2 * rod_area_m2 / empty_volume_m3;
  const double critical_ns_per_m =
      2 * std::sqrt(stiffness_n_per_m * plan.SprungKg(plan.empty_kg)) / plan.Ratio();
  const double drop_pa = 0.5 * critical_ns_per_m * kSpeedMps / annulus_m2;
  const double orifices_m2 = annulus_m2 * kSpeedMps * std::sqrt(kLoss * kOilDensityKgM3 / (2 * drop_pa));
  const std::string orifice_m = Rounded(std::sqrt(2 * orifices_m2 / std::numbers::pi));

  return fmt::format("\n[strut.{}]\n", plan.strut) + Given("bore_m", plan.bore_m) +
         Given("rod_m", plan.rod_m) + Given("stroke_m", plan.stroke_m) +
         Assumed("charge_pressure_pa", NitrogenPressurePa(gas_kg / volume_m3, kChargeC + kZeroCelsiusK),
                 "holds the empty truck a quarter in; absolute, at full extension") +
         Assumed("charge_volume_m3", volume_m3,
                 "the laden truck sits 70 % in, within 1.05 to 2 swept volumes") +
         Assumed("charge_temperature_c", kChargeC, "a workshop") +
         "# default: thermal_time_constant_s is 4 s for 15 litres of gas, and grows with its surface\n" +
         Assumed("oil_volume_m3", 0.7 * CircleAreaM2(plan.bore_m) * plan.stroke_m,
                 "70 % of bore area times stroke") +
         "# default: half of critical damping for the empty truck, extending at 0.2 m/s; twice the area in "
         "compression\n" +
         fmt::format("orifice = {{ diameter_m = {}, count = 2, length_m = 0.02, loss_coefficient = {} }}\n",
                     orifice_m, Rounded(kLoss)) +
         fmt::format("check_valve = {{ diameter_m = {}, count = 2 }}\n", orifice_m) +
         fmt::format(
             "piston = {{ clearance_m = {}, length_m = {} }}  # default: 0.1 % and 40 % of the bore\n",
             Rounded(std::min(1e-3 * plan.bore_m, (plan.bore_m - plan.rod_m) / 4)),
             Rounded(0.4 * plan.bore_m)) +
         "# default: 2.5 N for each mm of rod, 1 % of the gas force, and five times the first at 1 m/s\n" +
         fmt::format("friction = {{ coulomb_n = {}, coulomb_n_per_pa = {}, viscous_ns_per_m = {} }}\n",
                     Rounded(2500 * plan.rod_m), Rounded(0.01 * rod_area_m2), Rounded(5 * 2500 * plan.rod_m));
}

std::string LinkageTable(const AxlePlan& plan, double radius_m, bool given) {
  std::string kind =
      "\n[axle.linkage]\n" + Line("kind", TomlString(plan.IsSolid() ? "solid-axle" : plan.linkage),
                                  given ? "" : "default: sliding struts in front, solid axles behind");
  if (plan.linkage == "nose-cone" || plan.linkage == "trailing-arm") {
    const double ahead_m = 1.6 * radius_m;
    kind += Assumed("pivot_ahead_m", ahead_m, "1.6 tyre radii. MEASURE these three: they scale the load") +
            Assumed("strut_behind_m", (plan.Ratio() - 1) * ahead_m,
                    plan.IsSolid() ? "35 % of that" : "over the hub") +
            Assumed("pivot_height_m", 0.8 * radius_m, "a little below the hubs");
  }
  if (plan.IsSolid())
    return kind +
           Assumed("strut_spacing_m", 0.4 * plan.track_m, "40 % of the track. MEASURE: it scales the LTR");
  if (plan.linkage != "double-wishbone") return kind;
  const double arm_m = 0.16 * plan.track_m;
  return kind + Assumed("lower_arm_m", arm_m, "16 % of the track. MEASURE these four: they scale the load") +
         Assumed("force_arm_m", kWishboneRatio * arm_m, "three quarters of the way along the arm") +
         Assumed("lower_arm_angle_deg", 0, "level") + Assumed("strut_inclination_deg", 0, "upright");
}

std::string AxleTable(const AxlePlan& plan, double x_m, double mean_track_m, bool linkage_given) {
  const double radius_m = 0.33 * mean_track_m;
  return "\n[[axle]]\n" +
         Line("x_m", Rounded(x_m), "forward of the empty body's centre of gravity, by the axle loads") +
         Given("track_m", plan.track_m) + Line("strut", TomlString(plan.strut)) +
         (plan.driven ? Line("driven", "true", "by the motors and the retarder") : "") +
         (plan.linked_to != 0 ? Line("linked_to", std::to_string(plan.linked_to),
                                     "its struts share gas and sensors with that axle's")
                              : "") +
         Assumed("static_travel_m", kEmptyTravelShare * plan.stroke_m,
                 "a quarter in from full extension, empty") +
         Assumed("unsprung_mass_kg", plan.UnsprungKg(),
                 fmt::format("{:.0f} % of the empty axle load, a side",
                             100 * plan.UnsprungKg() / plan.empty_kg)) +
         Assumed("roll_centre_height_m", plan.IsSolid() ? 1.15 * radius_m : 0,
                 plan.IsSolid() ? "just above the hubs" : "on the ground") +
         "# default: a radius of a third of the track, pressed in by 12 % when laden; all the tyres of a "
         "side\n" +
         fmt::format("tyre = {{ radius_m = {}, stiffness_n_per_m = {} }}\n", Rounded(radius_m),
                     Rounded(plan.laden_kg / 2 * kGravityMps2 / (0.12 * radius_m))) +
         LinkageTable(plan, radius_m, linkage_given);
}

std::string DumpBodyTable(double body_kg, double payload_x_m, double rear_x_m, double track_m) {
  return "\n[dump_body]  # a part of [body]; delete this table if the truck does not tip\n" +
         Assumed("mass_kg", 0.2 * body_kg, "a fifth of the sprung mass") +
         Assumed("x_m", payload_x_m, "under the payload") +
         Assumed("cg_height_m", 0.88 * track_m, "88 % of the track") +
         Assumed("hinge_x_m", rear_x_m - 0.28 * track_m,
                 "28 % of the track behind the last axle. MEASURE: it sets the tipping warning") +
         Assumed("hinge_height_m", 0.6 * track_m, "60 % of the track");
}

std::string ImuTable(const std::vector<double>& imu_m, double front_x_m) {
  if (imu_m.empty()) return "";
  if (imu_m.size() != 3)
    throw InputError("give the IMU's place as three lengths: behind the front axle, left, and up");
  return "\n[imu]\n" + Line("x_m", Rounded(front_x_m - imu_m[0])) + Given("y_m", imu_m[1]) +
         Given("height_m", imu_m[2]);
}

std::string Preamble(const DataSheet& sheet, const std::vector<AxlePlan>& plans) {
  const auto share = [&](double axle_kg, double total_kg, bool given) {
    return fmt::format("{:.3g} %{}", 100 * axle_kg / total_kg, given ? "" : " (default)");
  };
  return fmt::format(
             "# Written by `strutctl profile new`. A comment that starts with \"default\" gives the rule "
             "behind a figure that\n"
             "# was not supplied: replace those that you know, and let `strutctl calibrate` fit the struts "
             "and sensors.\n"
             "# The front axle carries {} of the empty truck and {} of the laden one.\n",
             share(plans[0].empty_kg, sheet.empty_kg, sheet.empty_front_share.has_value()),
             share(plans[0].laden_kg, sheet.empty_kg + sheet.payload_kg,
                   sheet.laden_front_share.has_value())) +
         Line("name", TomlString(sheet.name)) +
         (sheet.sample_rate_hz
              ? Given("sample_rate_hz", *sheet.sample_rate_hz)
              : Assumed("sample_rate_hz", 100, "a common rate; the timestamps overrule it")) +
         Assumed("temperature_c", kOilTemperatureC, "warm oil, unless the stream reports it");
}

}  // namespace

std::string WriteNewProfile(const DataSheet& sheet) {
  std::vector<AxlePlan> plans = PlanAxles(sheet);
  DriveAndLink(sheet, plans);
  double body_kg = 0;
  double body_moment_kg_m = 0;
  double payload_behind_front_m = 0;
  double track_m = 0;
  for (const AxlePlan& plan : plans) {
    body_kg += 2 * plan.SprungKg(plan.empty_kg);
    body_moment_kg_m += 2 * plan.SprungKg(plan.empty_kg) * plan.behind_front_m;
    payload_behind_front_m += (plan.laden_kg - plan.empty_kg) / sheet.payload_kg * plan.behind_front_m;
    track_m += plan.track_m / static_cast<double>(plans.size());
  }
  const double body_behind_front_m = body_moment_kg_m / body_kg;

  std::string text =
      Preamble(sheet, plans) + SensorAndOil(sheet, plans) + "\n[body]  # sprung and empty\n" +
      Given("mass_kg", body_kg, "the empty mass less the unsprung masses; change them together") +
      Assumed("cg_height_m", 0.6 * track_m,
              "60 % of the track. ASK THE MAKER: it sets the rollover threshold") +
      "\n[payload]\n" + Given("rated_kg", sheet.payload_kg) +
      Line("x_m", Rounded(body_behind_front_m - payload_behind_front_m), "by the laden axle loads") +
      Assumed("cg_height_m", 0.95 * track_m, "95 % of the track. ASK THE MAKER, as above") +
      DumpBodyTable(body_kg, body_behind_front_m - payload_behind_front_m,
                    body_behind_front_m - plans.back().behind_front_m, track_m) +
      ImuTable(sheet.imu_m, body_behind_front_m);
  for (const AxlePlan& plan : plans) {
    if (plan.linked_to == 0) text += StrutTable(plan);
  }
  for (const AxlePlan& plan : plans)
    text += AxleTable(plan, body_behind_front_m - plan.behind_front_m, track_m, !sheet.linkages.empty());
  try {
    static_cast<void>(ParseProfile(text, "the new profile"));
  } catch (const InputError& error) {
    throw InputError(fmt::format("these figures do not make a truck; check their units ({})", error.what()));
  }
  return text;
}

}  // namespace strutd::calibrate
