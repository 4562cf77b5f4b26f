#include "client/cli/report/quantity.h"

#include <fmt/core.h>

#include <algorithm>

namespace strutd::cli::report {

std::vector<Quantity> QuantitiesOf(const Profile& profile) {
  const bool bench = profile.IsBench();
  std::vector<Quantity> quantities;
  const auto add_by_wheel = [&](WheelValues Estimate::*field, const Quantity& model) {
    for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
      Quantity& quantity = quantities.emplace_back(model);
      quantity.column = profile.WheelName(wheel) + model.column;
      quantity.label = profile.WheelName(wheel) + model.label;
      if (!bench && !model.chart.empty())
        quantity.chart = fmt::format("{}, axle {}", model.chart, wheel / 2 + 1);
      quantity.of = [field, wheel](const Estimate& estimate) { return (estimate.*field)[wheel]; };
    }
  };
  if (!bench) {
    constexpr const char* kLtrChart = "Load transfer ratio";
    quantities.push_back({"ltr", "LTR", kLtrChart, "", 1, 3, false, &Estimate::ltr});
    quantities.push_back(
        {"ltr_predicted", "Predicted LTR", kLtrChart, "", 1, 3, false, &Estimate::ltr_predicted});
    add_by_wheel(&Estimate::load_n, {"_load_n", " load", "Wheel loads", "kN", 1e-3, 2, true, {}});
    if (profile.payload.rated_kg > 0) {
      quantities.push_back({"payload_kg", "Payload", "Payload", "t", 1e-3, 2, false, &Estimate::payload_kg});
    }
  }
  add_by_wheel(&Estimate::force_n,
               {"_force_n", " force", bench ? "Strut force" : "", "kN", 1e-3, 3, true, {}});
  add_by_wheel(&Estimate::travel_m,
               {"_travel_m", " travel", bench ? "Strut travel" : "", "mm", 1e3, 2, false, {}});
  add_by_wheel(&Estimate::speed_mps,
               {"_speed_mps", " speed", bench ? "Strut speed" : "", "m/s", 1, 3, false, {}});
  return quantities;
}

std::size_t IndexOf(const std::vector<Quantity>& quantities, const std::string& column) {
  return std::ranges::find(quantities, column, &Quantity::column) - quantities.begin();
}

}  // namespace strutd::cli::report
