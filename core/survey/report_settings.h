#pragma once

#include <string>
#include <vector>

namespace strutd {
class TomlTable;
}

namespace strutd::survey {

struct ShiftStart {
  std::string name;
  int minute = 0;  ///< Of the local day; a multiple of 15.
};

struct ShiftPlan {
  std::string time_zone = "UTC";                                           ///< As the IANA database names it.
  std::vector<ShiftStart> shifts = {{"Day", 6 * 60}, {"Night", 18 * 60}};  ///< In order of the day.
};

/// The tyres of the trucks that have one profile.
struct TyreFit {
  std::string profile;
  double tkph_rating = 0;                ///< Of one tyre; 0 if it is unknown.
  std::vector<std::string> dual_wheels;  ///< Those whose load two tyres share.
};

/// The [report] table of the configuration.
struct ReportSettings {
  ShiftPlan plan;
  double tkph_rating = 0;  ///< For profiles that `tyres` does not name.
  std::vector<TyreFit> tyres;
};

/// Throws InputError.
[[nodiscard]] ReportSettings ReadReportSettings(const TomlTable& table);

}  // namespace strutd::survey
