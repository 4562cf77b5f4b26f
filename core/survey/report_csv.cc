#include <fmt/format.h>

#include <cmath>

#include "core/input_error.h"
#include "core/survey/report_tally.h"
#include "core/survey/report_text.h"
#include "core/text/text.h"
#include "core/text/text_output.h"

namespace strutd::survey {
namespace {

constexpr const char* kCsvTime = "%Y-%m-%dT%H:%M:%S%Ez";

std::string CsvNumber(double value, int decimals) {
  std::string text;
  if (std::isfinite(value)) AppendFixed(value, decimals, text);
  return text;
}

std::string CsvLine(const std::vector<std::string>& cells) {
  return fmt::format("{}\n", fmt::join(cells, ","));
}

std::string KindName(EventKind kind) {
  const auto index = static_cast<std::size_t>(kind);
  return index < kEventKindNames.size() ? std::string(kEventKindNames[index]) : std::to_string(index);
}

std::string TrucksCsv(const ShiftReport& report, const Calendar& calendar) {
  std::string csv =
      "start,end,vehicle_id,profile,cycles,payload_t,mean_load_percent,over_110,over_120,policy_met,under_"
      "load_t,"
      "carry_back_t,distance_km,loading_s,hauling_s,tipping_s,returning_s";
  for (const EventKind kind : kAlertKinds) csv += ',' + KindName(kind);
  csv += '\n';
  for (const auto& [vehicle_id, truck] : report.trucks) {
    const HaulTotals& sums = truck.totals;
    std::vector<std::string> cells = {calendar.Format(report.period.start_ns, kCsvTime),
                                      calendar.Format(report.period.end_ns, kCsvTime),
                                      CsvTextCell(vehicle_id),
                                      CsvTextCell(truck.profile),
                                      CsvNumber(sums.cycles, 0),
                                      CsvNumber(sums.payload_kg / 1e3, 2),
                                      CsvNumber(100 * sums.MeanLoadShare(), 1),
                                      CsvNumber(sums.over_110, 0),
                                      CsvNumber(sums.over_120, 0),
                                      sums.judged_cycles > 0 ? fmt::to_string(sums.MeetsPolicy()) : "",
                                      CsvNumber(sums.under_load_kg / 1e3, 2),
                                      CsvNumber(sums.carry_back_kg / 1e3, 2),
                                      CsvNumber(sums.distance_m / 1e3, 2),
                                      CsvNumber(sums.loading_s / sums.whole_cycles, 1),
                                      CsvNumber(sums.hauling_s / sums.whole_cycles, 1),
                                      CsvNumber(sums.tipping_s / sums.whole_cycles, 1),
                                      CsvNumber(sums.returning_s / sums.returns, 1)};
    for (const EventKind kind : kAlertKinds) {
      cells.push_back(std::to_string(truck.event_counts.contains(kind) ? truck.event_counts.at(kind) : 0));
    }
    csv += CsvLine(cells);
  }
  return csv;
}

std::string PayloadsCsv(const ShiftReport& report) {
  std::string csv = "over_percent,up_to_percent,cycles\n";
  for (std::size_t bin = 0; bin < ShiftReport::kBins; ++bin) {
    const int low = ShiftReport::kLowestBinPercent + bin * ShiftReport::kBinPercent;
    csv += CsvLine({bin == 0 ? "" : std::to_string(low),
                    bin + 1 == ShiftReport::kBins ? "" : std::to_string(low + ShiftReport::kBinPercent),
                    std::to_string(report.load_histogram[bin])});
  }
  return csv;
}

std::string TyresCsv(const ShiftReport& report) {
  std::string csv = "vehicle_id,wheel,tyres,hours,mean_tkph,worst_hour_tkph,tkph_rating,over_rating\n";
  for (const auto& [vehicle_id, truck] : report.trucks) {
    for (const TyreDuty& tyre : truck.tyres) {
      const bool is_rated = tyre.tkph_rating > 0;
      csv += CsvLine({CsvTextCell(vehicle_id), CsvTextCell(tyre.wheel), std::to_string(tyre.tyres),
                      CsvNumber(tyre.hours, 2), CsvNumber(tyre.MeanTkph(), 1),
                      CsvNumber(tyre.worst_hour_tkph, 1), is_rated ? CsvNumber(tyre.tkph_rating, 1) : "",
                      is_rated ? fmt::to_string(tyre.IsOverRating()) : ""});
    }
  }
  return csv;
}

constexpr std::string_view kEventHeadings = "id,time,vehicle_id,kind,wheel,value,description";

std::vector<std::string> EventCells(const ReportedEvent& event, const Calendar& calendar) {
  return {CsvTextCell(event.record_id),  calendar.Format(event.time_ns, kCsvTime),
          CsvTextCell(event.vehicle_id), KindName(event.kind),
          CsvTextCell(event.wheel),      CsvNumber(event.value, 3),
          CsvTextCell(event.description)};
}

std::string WarningsCsv(const ShiftReport& report, const Calendar& calendar) {
  std::string csv = fmt::format("{}\n", kEventHeadings);
  for (const ReportedEvent& event : report.warnings) csv += CsvLine(EventCells(event, calendar));
  return csv;
}

std::string FaultsCsv(const ShiftReport& report, const Calendar& calendar) {
  std::string csv = fmt::format("{},latest_value,raises_in_week,trend\n", kEventHeadings);
  for (const OpenFault& fault : report.faults) {
    std::vector<std::string> cells = EventCells(fault.raised, calendar);
    cells.insert(cells.end(), {CsvNumber(fault.latest_value, 3), std::to_string(fault.raises_in_week),
                               std::string(kTrendNames[static_cast<std::size_t>(fault.GetTrend())])});
    csv += CsvLine(cells);
  }
  return csv;
}

}  // namespace

std::string ReportCsv(const ShiftReport& report, std::string_view table) {
  const Calendar calendar(report.plan);
  if (table == "trucks") return TrucksCsv(report, calendar);
  if (table == "payloads") return PayloadsCsv(report);
  if (table == "tyres") return TyresCsv(report);
  if (table == "warnings") return WarningsCsv(report, calendar);
  if (table == "faults") return FaultsCsv(report, calendar);
  throw InputError(fmt::format("{} is not one of {}", QuotedExcerpt(table), fmt::join(kReportTables, ", ")));
}

}  // namespace strutd::survey
