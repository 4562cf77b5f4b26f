#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/monitor/records.h"
#include "core/survey/calendar.h"

// What a fleet did in a period. proto/strutd/v1/survey.proto describes each field. They are sums, so that the
// reports of several daemons add up, and their size does not depend on how many records there were.
namespace strutd::survey {

struct HaulTotals {
  double cycles = 0;
  double payload_kg = 0;
  double carry_back_kg = 0;
  double distance_m = 0;
  // Of the cycles that were seen whole.
  double whole_cycles = 0;
  double loading_s = 0;
  double hauling_s = 0;
  double tipping_s = 0;
  // From the end of one cycle to the first bucket of the next.
  double returns = 0;
  double returning_s = 0;
  // Of the whole cycles whose truck has a rated payload.
  double judged_cycles = 0;
  double load_shares = 0;
  double under_load_kg = 0;
  double over_110 = 0;
  double over_120 = 0;

  HaulTotals& operator+=(const HaulTotals& other);

  [[nodiscard]] double MeanLoadShare() const { return load_shares / judged_cycles; }
  // The three rules of the 10/10/20 policy.
  [[nodiscard]] bool MeanIsWithinRating() const { return load_shares <= judged_cycles; }
  [[nodiscard]] bool FewAreOver110() const { return 10 * over_110 <= judged_cycles; }
  [[nodiscard]] bool MeetsPolicy() const { return MeanIsWithinRating() && FewAreOver110() && over_120 == 0; }
};

/// In the order of the fields of strutd.v1.HaulTotals.
inline constexpr std::array kHaulTotalsMembers = {
    &HaulTotals::cycles,        &HaulTotals::payload_kg,    &HaulTotals::carry_back_kg,
    &HaulTotals::distance_m,    &HaulTotals::whole_cycles,  &HaulTotals::loading_s,
    &HaulTotals::hauling_s,     &HaulTotals::tipping_s,     &HaulTotals::returns,
    &HaulTotals::returning_s,   &HaulTotals::judged_cycles, &HaulTotals::load_shares,
    &HaulTotals::under_load_kg, &HaulTotals::over_110,      &HaulTotals::over_120};

struct TyreDuty {
  std::string wheel;
  int tyres = 1;  ///< The figures are for one of them.
  double tkph_rating = 0;
  double hours = 0;
  double tonne_km = 0;
  double worst_hour_tkph = 0;

  [[nodiscard]] double MeanTkph() const { return tonne_km / hours; }
  [[nodiscard]] bool IsOverRating() const { return tkph_rating > 0 && worst_hour_tkph > tkph_rating; }
};

struct TruckReport {
  std::string profile;
  HaulTotals totals;
  std::vector<TyreDuty> tyres;
  std::map<EventKind, std::uint64_t> event_counts;
};

struct ReportedEvent {
  std::string record_id;
  std::string vehicle_id;
  std::int64_t time_ns = 0;
  EventKind kind = EventKind::kRolloverWarning;
  Severity severity = Severity::kInfo;
  std::string wheel;
  double value = 0;
  std::string description;
};

enum class Trend { kUnknown = 0, kImproving = 1, kSteady = 2, kWorsening = 3, kRecurring = 4 };
inline constexpr std::array<std::string_view, 5> kTrendNames = {"unknown", "improving", "steady", "worsening",
                                                                "recurring"};

struct OpenFault {
  ReportedEvent raised;
  double latest_value = kMissing;
  std::uint32_t raises_in_week = 0;

  [[nodiscard]] Trend GetTrend() const;
};

struct ShiftReport {
  static constexpr std::size_t kMaxWarnings = 100;
  // The histogram's first and last bins also take all that lies beyond them.
  static constexpr int kLowestBinPercent = 60;
  static constexpr int kBinPercent = 5;
  static constexpr std::size_t kBins = 14;

  Period period;
  ShiftPlan plan;
  std::map<std::string, TruckReport, std::less<>> trucks;
  std::array<std::uint64_t, kBins> load_histogram{};
  std::map<std::int64_t, double> payload_kg_by_quarter_hour;  ///< By its start.
  std::vector<ReportedEvent> warnings;                        ///< The latest first.
  std::vector<OpenFault> faults;

  /// Adds another daemon's report of the same period.
  void Merge(const ShiftReport& other);
  void KeepLatestWarnings();
  [[nodiscard]] HaulTotals Totals() const;
};

}  // namespace strutd::survey
