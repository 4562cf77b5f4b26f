#pragma once

#include <array>
#include <string>
#include <string_view>

#include "core/survey/shift_report.h"

namespace strutd::survey {

/// Whether the report's links can be followed: they lead into the daemon's page.
enum class ReportLinks { kNone, kPage };

/// One <article>, without scripts or inline styles, for ReportStyle(). Throws InputError as Calendar does.
[[nodiscard]] std::string ReportArticle(const ShiftReport& report, ReportLinks links);
[[nodiscard]] std::string_view ReportStyle();
/// An HTML file that needs no other.
[[nodiscard]] std::string ReportDocument(const ShiftReport& report);

inline constexpr std::array<std::string_view, 5> kReportTables = {"trucks", "payloads", "tyres", "warnings",
                                                                  "faults"};
/// Throws InputError unless `table` is one of those.
[[nodiscard]] std::string ReportCsv(const ShiftReport& report, std::string_view table);

}  // namespace strutd::survey
