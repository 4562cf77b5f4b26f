#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "core/embedded_file.h"
#include "core/survey/html.h"
#include "core/survey/recorder.h"
#include "core/survey/report_tally.h"
#include "core/survey/report_text.h"

namespace strutd {
std::span<const EmbeddedFile> ShiftReportFiles();
}

namespace strutd::survey {
namespace {

using html::Escaped;
using html::Number;
using html::Toned;
using Cells = std::vector<std::string>;

/// In the order of kAlertKinds: one, and several.
constexpr std::array<std::array<std::string_view, 2>, kAlertKinds.size()> kAlertWords = {{
    {"overturn", "overturns"},
    {"rollover warning", "rollover warnings"},
    {"unsafe tip", "unsafe tips"},
    {"silence while at risk", "silences while at risk"},
    {"drive with the body up", "drives with the body up"},
    {"overload", "overloads"},
    {"rollover caution", "rollover cautions"},
    {"severe hit", "severe hits"},
}};

std::string Section(std::string_view id, std::string_view title, std::string_view note,
                    std::string_view body) {
  return fmt::format("<section class=\"{}\"><h3>{} <small>{}</small></h3>\n{}</section>\n", id, title, note,
                     body);
}

std::string Nothing(std::string_view words) { return fmt::format(R"(<p class="nothing">{}</p>)", words); }

std::string CountOrBlank(double count, std::string_view tone) {
  return count > 0 ? Toned(tone, Number(count)) : Toned("old", "0");
}

/// Those that put the truck at risk of going over.
double AlarmCount(const TruckReport& truck) {
  double count = 0;
  for (const auto& [kind, number] : truck.event_counts) count += Recorder::IsTrigger(kind) ? number : 0;
  return count;
}

class ReportWriter {
 public:
  ReportWriter(const ShiftReport& report, ReportLinks links)
      : report_(report), links_(links), calendar_(report.plan), totals_(report.Totals()) {
    for (const auto& [vehicle_id, truck] : report.trucks) alarms_ += AlarmCount(truck);
  }

  [[nodiscard]] std::string Title() const {
    const Calendar::Shift shift = calendar_.ShiftAt(report_.period.start_ns);
    if (shift.period != report_.period) return "Haulage report";
    return Escaped(shift.name) + " shift, " + calendar_.Format(shift.period.start_ns, "%A %e %B");
  }

  [[nodiscard]] std::string Article() const {
    constexpr const char* kForInput = "%Y-%m-%dT%H:%M";
    constexpr const char* kForPeople = "%e %b %Y %H:%M";
    const auto [start_ns, end_ns] = report_.period;
    return fmt::format(
        "<article class=\"report\" data-from=\"{}\" data-to=\"{}\">\n"
        "<hgroup><h2>{}</h2><p>{} to {}, {}</p></hgroup>\n{}{}{}{}{}{}{}</article>\n",
        calendar_.Format(start_ns, kForInput), calendar_.Format(end_ns, kForInput), Title(),
        calendar_.Format(start_ns, kForPeople), calendar_.Format(end_ns, kForPeople),
        Escaped(report_.plan.time_zone), Headlines(), Production(), Payloads(), Warnings(), Faults(),
        Trucks(), Tyres());
  }

 private:
  [[nodiscard]] std::string Truck(const std::string& vehicle_id) const {
    std::string name = "<bdi>" + Escaped(vehicle_id) + "</bdi>";
    if (links_ == ReportLinks::kNone) return name;
    return fmt::format(R"(<a href="#truck={}">{}</a>)", html::PercentEncoded(vehicle_id), name);
  }

  [[nodiscard]] std::string When(std::int64_t time_ns) const {
    return "<time>" + calendar_.Format(time_ns, "%e %b %H:%M") + "</time>";
  }

  [[nodiscard]] std::string Headlines() const {
    std::string tiles;
    const auto add = [&](std::string_view title, const std::string& figure, const std::string& note) {
      tiles += fmt::format("<div><dt>{}</dt><dd>{}</dd><dd>{}</dd></div>\n", title, figure, note);
    };
    const auto tonnes = [](double kg) {
      return Number(kg / 1e3, std::abs(kg) < 1e5 && kg != 0 ? 1 : 0) + " t";
    };
    const auto of_hauled = [&](double kg) {
      return Number(100 * kg / totals_.payload_kg, 1) + " % of the tonnes";
    };
    const auto hauling =
        std::ranges::count_if(report_.trucks, [](const auto& one) { return one.second.totals.cycles > 0; });
    const bool is_judged = totals_.judged_cycles > 0;
    add("Hauled", tonnes(totals_.payload_kg),
        fmt::format("{} cycle{}, {} truck{}", Number(totals_.cycles), totals_.cycles == 1 ? "" : "s", hauling,
                    hauling == 1 ? "" : "s"));
    add("Mean load",
        Toned(totals_.MeetsPolicy() ? "" : "caution", Number(100 * totals_.MeanLoadShare(), 1) + " %"),
        !is_judged              ? "of the rating"
        : totals_.MeetsPolicy() ? "10/10/20 met"
                                : "10/10/20 not met");
    add("Under-loading", tonnes(totals_.under_load_kg), of_hauled(totals_.under_load_kg));
    add("Carry-back", tonnes(totals_.carry_back_kg), of_hauled(totals_.carry_back_kg));
    add("Alarms", Toned(alarms_ > 0 ? "warning" : "", Number(alarms_)), "rollover or tipping");
    add("Standing faults", Toned(report_.faults.empty() ? "" : "doubt", Number(report_.faults.size())),
        "struts and sensors");
    return "<dl>" + tiles + "</dl>\n";
  }

  [[nodiscard]] std::string Production() const {
    constexpr double kMostBars = 64;
    constexpr std::size_t kMostLabels = 6;
    const auto [start_ns, end_ns] = report_.period;
    const double hours = (static_cast<double>(end_ns) - static_cast<double>(start_ns)) / kHourNs;
    const std::size_t shifts_a_day = report_.plan.shifts.size();
    const bool by_hour = hours <= 48;
    const bool by_shift = !by_hour && hours / 24 * shifts_a_day <= kMostBars;
    const int days = std::ceil(hours / 24 / kMostBars);
    const auto end_of = [&](std::int64_t time_ns) {
      if (by_hour) return time_ns + kHourNs;
      return calendar_.ShiftAt(time_ns, by_shift ? 0 : 1 - days * static_cast<int>(shifts_a_day))
          .period.end_ns;
    };

    std::vector<html::Bar> bars;
    const auto& quarters = report_.payload_kg_by_quarter_hour;
    for (std::int64_t from_ns = start_ns / kQuarterHourNs * kQuarterHourNs; from_ns < end_ns;) {
      const std::int64_t to_ns = end_of(from_ns);
      double tonnes = 0;
      for (auto at = quarters.lower_bound(from_ns); at != quarters.lower_bound(to_ns); ++at)
        tonnes += at->second / 1e3;
      bars.push_back({tonnes, calendar_.Format(from_ns, by_hour ? "%H:%M" : "%e %b"),
                      fmt::format("{} t from {}", Number(tonnes), calendar_.Format(from_ns, "%e %b %H:%M")),
                      ""});
      from_ns = to_ns;
    }
    const std::size_t stride = (bars.size() + kMostLabels - 1) / kMostLabels;
    for (std::size_t i = 0; i < bars.size(); ++i) {
      if (i % stride != 0) bars[i].label.clear();
    }
    const std::string each = by_hour     ? "hour"
                             : by_shift  ? "shift"
                             : days == 1 ? "day"
                                         : fmt::format("{} days", days);
    return Section("half", "Production", "tonnes tipped each " + each,
                   totals_.cycles > 0 ? html::BarChart("Tonnes over time", bars)
                                      : Nothing("No cycle ended in this period."));
  }

  [[nodiscard]] std::string Payloads() const {
    if (totals_.judged_cycles == 0) return Section("half", "Payloads", "", Nothing("No load to judge."));
    std::vector<html::Bar> bars;
    for (std::size_t bin = 0; bin < ShiftReport::kBins; ++bin) {
      const int low = ShiftReport::kLowestBinPercent + bin * ShiftReport::kBinPercent;
      const int high = low + ShiftReport::kBinPercent;
      const std::string range = bin == 0                        ? fmt::format("up to {}", high)
                                : bin + 1 == ShiftReport::kBins ? fmt::format("over {}", low)
                                                                : fmt::format("{} to {}", low, high);
      const auto count = static_cast<double>(report_.load_histogram[bin]);
      bars.push_back({count, bin > 0 && low % 10 == 0 ? fmt::format("{} %", low) : "",
                      fmt::format("{} of {} %", Number(count), range),
                      low >= 120   ? "warning"
                      : low >= 110 ? "caution"
                      : low < 90   ? "old"
                                   : ""});
    }
    const auto rule = [](bool is_met, const std::string& words) {
      return "<li>" + (is_met ? "&#10003; " + words : Toned("caution", "&#10007; " + words)) + "</li>";
    };
    return Section(
        "half", "Payloads", "loads by their share of the rating",
        html::BarChart("Loads by their share of the rating", bars) + "<ul>" +
            rule(totals_.MeanIsWithinRating(),
                 fmt::format("Mean {} % (limit 100)", Number(100 * totals_.MeanLoadShare(), 1))) +
            rule(totals_.FewAreOver110(),
                 fmt::format("{} % over 110 % (limit 10)",
                             Number(100 * totals_.over_110 / totals_.judged_cycles, 1))) +
            rule(totals_.over_120 == 0, fmt::format("{} over 120 % (limit 0)", Number(totals_.over_120))) +
            "</ul>");
  }

  [[nodiscard]] std::string Warnings() const {
    std::vector<std::string> counts;
    for (std::size_t i = 0; i < kAlertKinds.size(); ++i) {
      double count = 0;
      for (const auto& [vehicle_id, truck] : report_.trucks) {
        if (const auto found = truck.event_counts.find(kAlertKinds[i]); found != truck.event_counts.end()) {
          count += found->second;
        }
      }
      if (count > 0)
        counts.push_back(fmt::format("{} {}", Number(count), kAlertWords[i][count == 1 ? 0 : 1]));
    }
    std::vector<Cells> rows;
    for (const ReportedEvent& event : report_.warnings) {
      std::string what =
          Toned(event.severity == Severity::kWarning ? "warning" : "caution", Escaped(event.description));
      if (links_ == ReportLinks::kPage && Recorder::IsTrigger(event.kind)) {
        what += fmt::format(R"( <a class="play" href="#incident={}">Replay</a>)",
                            html::PercentEncoded(event.record_id));
      }
      rows.push_back({When(event.time_ns), Truck(event.vehicle_id), what});
    }
    const bool is_cut = rows.size() == ShiftReport::kMaxWarnings;
    return Section("half list", "Warnings",
                   fmt::format("{}{}", fmt::join(counts, ", "),
                               is_cut ? fmt::format("; the last {} are listed", rows.size()) : ""),
                   rows.empty() ? Nothing("No warning.") : html::Table({"Time", "Truck", "Event"}, 3, rows));
  }

  [[nodiscard]] static std::string TrendInWords(const OpenFault& fault) {
    const Trend trend = fault.GetTrend();
    if (trend == Trend::kUnknown) return Toned("old", "No trend");
    if (trend == Trend::kRecurring)
      return Toned("caution", fmt::format("{} times in 7 days", fault.raises_in_week));
    const bool is_drift = fault.raised.kind == EventKind::kDriftingSensor;
    const double scale = is_drift ? 1e-3 : 100;
    return fmt::format("{} {}&nbsp;to&nbsp;{}&nbsp;{}",
                       trend == Trend::kWorsening ? Toned("caution", "Worsening:")
                       : trend == Trend::kSteady  ? "Steady:"
                                                  : "Improving:",
                       Number(scale * fault.raised.value), Number(scale * fault.latest_value),
                       is_drift ? "kPa" : "%");
  }

  [[nodiscard]] std::string Faults() const {
    std::vector<Cells> rows;
    for (const OpenFault& fault : report_.faults) {
      rows.push_back({When(fault.raised.time_ns), Truck(fault.raised.vehicle_id),
                      Escaped(fault.raised.description), TrendInWords(fault)});
    }
    return Section("half list", "Standing faults", "at the end of the period",
                   rows.empty() ? Nothing("No fault stands.")
                                : html::Table({"Since", "Truck", "Fault", "Trend"}, 4, rows));
  }

  [[nodiscard]] static Cells TruckCells(std::string name, const HaulTotals& sums, double alarms) {
    return {std::move(name),
            Number(sums.payload_kg / 1e3),
            Number(sums.cycles),
            Toned(sums.MeanIsWithinRating() ? "" : "caution", Number(100 * sums.MeanLoadShare(), 1)),
            CountOrBlank(sums.over_110, sums.FewAreOver110() ? "" : "caution"),
            CountOrBlank(sums.over_120, "warning"),
            Number(sums.under_load_kg / 1e3, 1),
            Number(sums.carry_back_kg / 1e3, 1),
            html::Minutes(sums.loading_s / sums.whole_cycles),
            html::Minutes(sums.hauling_s / sums.whole_cycles),
            html::Minutes(sums.tipping_s / sums.whole_cycles),
            html::Minutes(sums.returning_s / sums.returns),
            CountOrBlank(alarms, "warning")};
  }

  [[nodiscard]] std::string Trucks() const {
    if (report_.trucks.empty()) return "";
    std::vector<Cells> rows;
    for (const auto& [vehicle_id, truck] : report_.trucks) {
      rows.push_back(TruckCells(Truck(vehicle_id), truck.totals, AlarmCount(truck)));
    }
    return Section("trucks", "Trucks", "phases are means, in minutes and seconds",
                   html::Table({"Truck", "Tonnes", "Cycles", "Mean load %", "Over 110&nbsp;%",
                                "Over 120&nbsp;%", "Under-loading t", "Carry-back t", "Loading", "Hauling",
                                "Tipping", "Return and queue", "Alarms"},
                               1, rows, TruckCells("Fleet", totals_, alarms_)));
  }

  [[nodiscard]] static std::string TyreCell(const TyreDuty& tyre) {
    constexpr double kNearShare = 0.9;
    const bool is_near = tyre.tkph_rating > 0 && tyre.worst_hour_tkph > kNearShare * tyre.tkph_rating;
    const std::string worst = Number(tyre.worst_hour_tkph) + (tyre.IsOverRating() ? " over" : "");
    return fmt::format("{} <small>{}</small>",
                       Toned(tyre.IsOverRating() ? "warning"
                             : is_near           ? "caution"
                                                 : "",
                             worst),
                       Number(tyre.MeanTkph()));
  }

  [[nodiscard]] std::string Tyres() const {
    Cells headings = {"Truck", "Rating"};
    std::vector<std::pair<double, Cells>> ranked;
    for (const auto& [vehicle_id, truck] : report_.trucks) {
      if (truck.tyres.empty()) continue;
      const double rating = truck.tyres.front().tkph_rating;
      Cells cells = {Truck(vehicle_id), rating > 0 ? Number(rating) : Toned("old", "not set")};
      for (const TyreDuty& tyre : truck.tyres) {
        if (headings.size() == cells.size()) headings.push_back(Escaped(tyre.wheel));
        cells.push_back(TyreCell(tyre));
      }
      const double worst_tkph = std::ranges::max(truck.tyres, {}, &TyreDuty::worst_hour_tkph).worst_hour_tkph;
      ranked.emplace_back(rating > 0 ? worst_tkph / rating : 0, std::move(cells));
    }
    if (ranked.empty()) return "";
    std::ranges::stable_sort(ranked, std::greater(), [](const auto& row) { return row.first; });
    std::vector<Cells> rows;
    for (auto& [share, cells] : ranked) rows.emplace_back(std::move(cells)).resize(headings.size());
    return Section("tyres", "Tyres", "TKPH of the worst hour, then the mean; nearest to its rating first",
                   html::Table(headings, 1, rows));
  }

  const ShiftReport& report_;
  ReportLinks links_;
  Calendar calendar_;
  HaulTotals totals_;
  double alarms_ = 0;
};

}  // namespace

std::string ReportArticle(const ShiftReport& report, ReportLinks links) {
  return ReportWriter(report, links).Article();
}

std::string_view ReportStyle() { return FindEmbeddedFile(ShiftReportFiles(), "shift_report.css")->content; }

std::string ReportDocument(const ShiftReport& report) {
  const ReportWriter writer(report, ReportLinks::kNone);
  return fmt::format(R"(<!doctype html>
<html lang="en" class="report-file">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{}</title>
<style>
{}</style>
{}</html>
)",
                     writer.Title(), ReportStyle(), writer.Article());
}

}  // namespace strutd::survey
