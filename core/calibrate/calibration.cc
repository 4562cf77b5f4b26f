#include "core/calibrate/calibration.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/calibrate/toml_edit.h"
#include "core/input_error.h"
#include "core/model/profile_reader.h"
#include "core/text/text_output.h"

namespace strutd::calibrate {

bool Calibration::FittedAnything() const {
  return std::ranges::any_of(values, [](const CalibratedValue& value) { return value.sd.has_value(); });
}

std::string Describe(const Calibration& calibration) {
  constexpr auto kRight = TextTable::Align::kRight;
  TextTable fitted({{"fitted"}, {"before", kRight}, {"after", kRight}, {"+- (1 sd)", kRight}});
  TextTable left_alone({{"left alone"}, {"stays", kRight}, {"it would take"}});
  bool any_left_alone = false;
  for (const CalibratedValue& value : calibration.values) {
    const std::string key = fmt::format("{}", fmt::join(value.key, "."));
    const std::string before = fmt::format("{:.5g}", value.before);
    if (value.sd) {
      fitted.AddRow({key, before, fmt::format("{:.5g}", value.after), fmt::format("{:.2g}", *value.sd)});
    } else {
      left_alone.AddRow({key, before, value.remedy});
      any_left_alone = true;
    }
  }
  TextTable errors({{"RMS error"}, {"before", kRight}, {"after", kRight}});
  for (const CalibrationError& error : calibration.errors) {
    errors.AddRow({error.quantity, fmt::format("{:.3f}", error.before), fmt::format("{:.3f}", error.after)});
  }
  std::string text = errors.ToString();
  if (calibration.FittedAnything()) text += "\n" + fitted.ToString();
  if (any_left_alone) text += "\n" + left_alone.ToString();
  return text;
}

std::string Apply(const Calibration& calibration, const Profile& profile) {
  std::string text = profile.source;
  for (const CalibratedValue& value : calibration.values) {
    if (value.sd) text = WithTomlValue(text, value.key, TomlNumber(value.after));
  }
  try {
    static_cast<void>(ParseProfile(text, "the fitted profile"));
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}; check the data's units and zero, and the profile's other figures", error.what()));
  }
  return text;
}

}  // namespace strutd::calibrate
