#include "client/cli/report/chart_data.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

namespace strutd::cli::report {
namespace {

using Json = nlohmann::json;

/// Null for NaN. Rounding keeps the page small.
Json Rounded(double value, int decimals) {
  const double scale = std::pow(10.0, decimals);
  return std::isfinite(value) ? Json(std::round(value * scale) / scale) : Json();
}

bool HasNoNumber(const Json& values) { return std::ranges::all_of(values, &Json::is_null); }

bool FollowsPause(const Envelope& envelope, std::size_t index) {
  constexpr double kShortestPauseS = 0.5;
  const auto& intervals = envelope.Intervals();
  return index > 0 && intervals[index].first_s - intervals[index - 1].last_s >
                          std::max(kShortestPauseS, envelope.IntervalS());
}

/// The times of the plotted points, or one curve's values there. A point with no value breaks the line at a
/// pause.
template <typename Point>
Json Points(const Envelope& envelope, Point point) {
  Json points = Json::array();
  const auto& intervals = envelope.Intervals();
  for (std::size_t i = 0; i < intervals.size(); ++i) {
    const Envelope::Interval& interval = intervals[i];
    if (FollowsPause(envelope, i))
      points.push_back(point((intervals[i - 1].last_s + interval.first_s) / 2, nullptr));
    points.push_back(point(interval.first_s, &interval, false));
    if (interval.last_s > interval.first_s) points.push_back(point(interval.last_s, &interval, true));
  }
  return points;
}

Json Times(const Envelope& envelope) {
  return Points(envelope,
                [](double time_s, const Envelope::Interval*, bool = false) { return Rounded(time_s, 4); });
}

Json CurveValues(const Envelope& envelope, std::size_t curve, const Quantity& quantity) {
  return Points(envelope, [&](double, const Envelope::Interval* interval, bool later = false) {
    if (interval == nullptr) return Json();
    const Envelope::Extremes& extremes = interval->curves[curve];
    return Rounded(quantity.scale * (later ? extremes.later : extremes.earlier), quantity.decimals);
  });
}

Json Charts(const Analysis& analysis) {
  Json charts = Json::array();
  for (std::size_t plot = 0; plot < analysis.plotted.size(); ++plot) {
    const Quantity& quantity = analysis.quantities[analysis.plotted[plot]];
    if (charts.empty() || charts.back()["title"] != quantity.chart) {
      Json& chart = charts.emplace_back();
      chart["title"] = quantity.chart;
      chart["unit"] = quantity.unit;
      chart["decimals"] = quantity.decimals;
      if (quantity.column == "ltr") {
        chart["limits"] = {analysis.options.thresholds.caution_ltr, analysis.options.thresholds.warning_ltr};
      }
    }
    Json& series = charts.back()["series"].emplace_back();
    series["label"] = quantity.label;
    for (std::size_t source = 0; source < analysis.SourceCount(); ++source) {
      Json values = CurveValues(analysis.envelope, plot * analysis.SourceCount() + source, quantity);
      if (source < analysis.methods.size()) {
        series["methods"].push_back(std::move(values));
      } else if (!HasNoNumber(values)) {
        series["truth"] = std::move(values);
      }
    }
  }
  return charts;
}

/// The stretches of time in which one method had any bit of `mask`.
Json Spans(const Envelope& envelope, std::size_t method, std::uint32_t mask) {
  Json spans = Json::array();
  bool open = false;
  for (std::size_t i = 0; i < envelope.Intervals().size(); ++i) {
    const Envelope::Interval& interval = envelope.Intervals()[i];
    const bool raised = (interval.masks[method] & mask) != 0;
    if (raised && (!open || FollowsPause(envelope, i))) spans.push_back({Rounded(interval.first_s, 4), 0});
    if (raised) spans.back()[1] = Rounded(interval.last_s, 4);
    open = raised;
  }
  return spans;
}

Json Lanes(const Analysis& analysis) {
  Json lanes = Json::array();
  const auto add = [&](std::string_view label, std::uint32_t mask, const char* tone) {
    Json methods = Json::array();
    for (std::size_t method = 0; method < analysis.methods.size(); ++method) {
      methods.push_back(Spans(analysis.envelope, method, mask));
    }
    if (std::ranges::all_of(methods, &Json::empty)) return;
    lanes.push_back({{"label", label}, {"tone", tone}, {"methods", std::move(methods)}});
  };
  add("rollover warning", kWarningMask, "warning");
  add("rollover caution", kCautionMask, "caution");
  for (std::size_t bit = 0; bit < kFlagNames.size(); ++bit) {
    const Flags mask = 1U << bit;
    const bool serious = (mask & (flag::kBadReading | flag::kWheelLift)) != 0;
    add(kFlagNames[bit], mask, serious ? "warning" : mask == flag::kEndStop ? "caution" : "muted");
  }
  return lanes;
}

Json Loop(const Analysis& analysis, std::size_t wheel) {
  const LoopFinder::Stretch& stretch = analysis.loops[wheel].Liveliest();
  Json loop;
  loop["wheel"] = analysis.profile->WheelName(wheel);
  loop["start_s"] = Rounded(stretch.start_s, 2);
  loop["end_s"] = Rounded(stretch.end_s, 2);
  loop["pressure_mpa"] = Json::array();
  for (const float pressure_pa : stretch.pressure_pa)
    loop["pressure_mpa"].push_back(Rounded(pressure_pa / 1e6, 4));
  const std::size_t stride = 2 * analysis.SourceCount();
  for (std::size_t offset = 0; offset < stride; ++offset) {
    const bool is_force = offset % 2 == 0;
    Json values = Json::array();
    for (std::size_t at = offset; at < stretch.values.size(); at += stride) {
      values.push_back(is_force ? Rounded(stretch.values[at] / 1e3, 3) : Rounded(stretch.values[at], 4));
    }
    Json& series = loop[is_force ? "force_kn" : "speed_mps"];
    if (offset / 2 < analysis.methods.size()) {
      series["methods"].push_back(std::move(values));
    } else if (!HasNoNumber(values)) {
      series["truth"] = std::move(values);
    }
  }
  return loop;
}

}  // namespace

std::string ChartData(const Analysis& analysis) {
  Json data;
  for (const Method method : analysis.methods) data["methods"].push_back(MethodName(method));
  data["time_s"] = Times(analysis.envelope);
  data["charts"] = Charts(analysis);
  data["lanes"] = Lanes(analysis);
  for (std::size_t wheel = 0; wheel < analysis.loops.size(); ++wheel)
    data["loops"].push_back(Loop(analysis, wheel));
  std::string text;
  for (const char c : data.dump(-1, ' ', true, Json::error_handler_t::replace)) {
    // A name could otherwise close the script element.
    if (c == '<') {
      text += "\\u003c";
    } else {
      text += c;
    }
  }
  return text;
}

}  // namespace strutd::cli::report
