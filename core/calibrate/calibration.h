#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/model/profile.h"

namespace strutd::calibrate {

struct CalibratedValue {
  std::vector<std::string> key;  ///< Its path in the profile, such as {"strut", "main", "charge_volume_m3"}.
  double before = 0;
  double after = 0;
  std::optional<double> sd;  ///< Empty if the data cannot determine it, and it was left alone.
  std::string remedy;        ///< Then, the data that would.
};

/// The RMS difference between what the profile makes of the pressures and what was measured.
struct CalibrationError {
  std::string quantity;  ///< With its unit.
  double before = 0;
  double after = 0;
};

struct Calibration {
  std::vector<CalibratedValue> values;
  std::vector<CalibrationError> errors;
  std::vector<std::string> notes;

  [[nodiscard]] bool FittedAnything() const;
};

/// Tables of the values and errors, and what was left alone.
[[nodiscard]] std::string Describe(const Calibration& calibration);

/// The profile's text with the fitted values in place of the old ones. Throws InputError if they make no
/// physical sense together.
[[nodiscard]] std::string Apply(const Calibration& calibration, const Profile& profile);

}  // namespace strutd::calibrate
