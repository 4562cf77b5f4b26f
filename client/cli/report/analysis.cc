#include "client/cli/report/analysis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/input_error.h"

namespace strutd::cli::report {
namespace {

/// Two points each: a few for every pixel of a wide screen, and half a minute at 360 Hz unthinned.
constexpr std::size_t kMaxPlotIntervals = 6000;
constexpr double kLoopLengthS = 2;

/// One method, and what it has emitted since the last sample.
struct MethodRun final : PipelineSink {
  MethodRun(std::shared_ptr<const Profile> profile, const PipelineOptions& options)
      : pipeline(std::move(profile), options) {}
  void OnEstimate(const Estimate& estimate) override { estimates.push_back(estimate); }
  void OnEvent(const Event& event) override { events.push_back(event); }

  Pipeline pipeline;
  std::vector<Estimate> estimates;
  std::vector<Event> events;
};

class Analyser {
 public:
  Analyser(Analysis& analysis, Truth* truth) : analysis_(analysis), truth_(truth) {
    for (const Method method : analysis.methods) {
      PipelineOptions options = analysis.options;
      options.method = method;
      runs_.emplace_back(analysis.profile, options);
    }
    for (const std::string& wheel : analysis.profile->WheelNames()) {
      loop_quantities_.push_back({IndexOf(analysis.quantities, wheel + "_force_n"),
                                  IndexOf(analysis.quantities, wheel + "_speed_mps")});
    }
  }

  void Run(SampleReader& recording) {
    for (Sample sample; recording.Next(sample);) {
      for (MethodRun& run : runs_) run.pipeline.Push(sample, run);
      Collect();
    }
    for (MethodRun& run : runs_) run.pipeline.Flush(run);
    Collect();
    for (LoopFinder& loop : analysis_.loops) loop.Interrupt();
    analysis_.timeline = runs_.front().pipeline.Counters();
  }

 private:
  /// The methods share their timeline and look-ahead, so they emit the same instants together.
  void Collect() {
    for (std::size_t row = 0; row < runs_.front().estimates.size(); ++row) AddInstant(row);
    for (const Event& event : runs_.front().events) AddEvent(event);
    for (MethodRun& run : runs_) {
      run.estimates.clear();
      run.events.clear();
    }
  }

  [[nodiscard]] double AxisTimeS(std::int64_t time_ns) const {
    return analysis_.duration_s + 1e-9 * static_cast<double>(time_ns - last_time_ns_);
  }

  void AddInstant(std::size_t row) {
    const Estimate& chosen = runs_.front().estimates[row];
    if (analysis_.sample_count++ == 0) {
      analysis_.first_time_ns = chosen.time_ns;
    } else if (chosen.time_ns > last_time_ns_) {
      analysis_.duration_s = AxisTimeS(chosen.time_ns);
    } else {
      analysis_.duration_s += 1 / analysis_.options.sample_rate_hz;
    }
    last_time_ns_ = chosen.time_ns;
    if (truth_ != nullptr) true_values_ = truth_->At(chosen.time_ns);

    Flags any_flags = 0;
    masks_.clear();
    for (const MethodRun& run : runs_) {
      const Estimate& estimate = run.estimates.at(row);
      any_flags |= estimate.flags;
      masks_.push_back(estimate.flags |
                       (estimate.rollover_level == RolloverLevel::kCaution ? kCautionMask : 0) |
                       (estimate.rollover_level == RolloverLevel::kWarning ? kWarningMask : 0));
    }
    values_.clear();
    for (const std::size_t quantity : analysis_.plotted) {
      for (std::size_t source = 0; source < analysis_.SourceCount(); ++source) {
        values_.push_back(Value(row, quantity, source));
      }
    }
    analysis_.envelope.Add(analysis_.duration_s, values_, masks_);
    AddToLoops(row);
    AddToSummary(chosen);
    // Every method is judged on the same samples.
    if (truth_ != nullptr && (any_flags & flag::kWarmingUp) == 0) AddErrors(row);
  }

  [[nodiscard]] float Value(std::size_t row, std::size_t quantity, std::size_t source) const {
    if (source == runs_.size()) return static_cast<float>(true_values_[quantity]);
    return analysis_.quantities[quantity].of(runs_[source].estimates[row]);
  }

  void AddToLoops(std::size_t row) {
    const Estimate& chosen = runs_.front().estimates[row];
    for (std::size_t wheel = 0; wheel < analysis_.loops.size(); ++wheel) {
      if ((chosen.flags & (flag::kWarmingUp | flag::kGap | flag::kShortLookahead)) != 0 ||
          (chosen.wheel_flags[wheel] & flag::kBadReading) != 0) {
        analysis_.loops[wheel].Interrupt();
        continue;
      }
      values_.clear();
      for (std::size_t source = 0; source < analysis_.SourceCount(); ++source) {
        for (const std::size_t quantity : loop_quantities_[wheel])
          values_.push_back(Value(row, quantity, source));
      }
      analysis_.loops[wheel].Add(analysis_.duration_s, chosen.pressure_pa[wheel], values_);
    }
  }

  void AddToSummary(const Estimate& estimate) {
    if (std::abs(estimate.ltr) > std::abs(analysis_.peak_ltr)) {
      analysis_.peak_ltr = estimate.ltr;
      analysis_.peak_ltr_time_s = analysis_.duration_s;
    }
    for (std::size_t bit = 0; bit < analysis_.flags.size(); ++bit) {
      if ((estimate.flags >> bit & 1U) == 0) continue;
      ++analysis_.flags[bit].samples;
      for (std::size_t wheel = 0; wheel < estimate.wheel_count; ++wheel) {
        analysis_.flags[bit].wheels |= (estimate.wheel_flags[wheel] >> bit & 1U) << wheel;
      }
    }
  }

  void AddErrors(std::size_t row) {
    for (std::size_t quantity = 0; quantity < true_values_.size(); ++quantity) {
      if (std::isnan(true_values_[quantity])) continue;
      for (std::size_t method = 0; method < runs_.size(); ++method) {
        analysis_.errors[quantity][method].Add(Value(row, quantity, method), true_values_[quantity]);
      }
    }
  }

  void AddEvent(const Event& event) {
    ++analysis_.event_count;
    auto& events = analysis_.events;
    events.push_back({AxisTimeS(event.time_ns), event});
    if (events.size() <= Analysis::kMaxEvents) return;
    const auto latest_mildest =
        std::ranges::min_element(events.rbegin(), events.rend(), {},
                                 [](const Analysis::TimedEvent& timed) { return timed.event.severity; });
    events.erase(std::next(latest_mildest).base());
  }

  Analysis& analysis_;
  Truth* truth_;
  std::vector<MethodRun> runs_;
  std::vector<std::array<std::size_t, 2>> loop_quantities_;
  std::int64_t last_time_ns_ = 0;
  std::span<const double> true_values_;
  std::vector<float> values_;
  std::vector<std::uint32_t> masks_;
};

}  // namespace

Analysis::Analysis(std::shared_ptr<const Profile> truck, const PipelineOptions& pipeline_options,
                   bool with_truth)
    : profile(std::move(truck)),
      options(pipeline_options),
      compared(with_truth),
      methods{options.method},
      quantities(QuantitiesOf(*profile)),
      envelope(1 / options.sample_rate_hz, kMaxPlotIntervals),
      loops(profile->WheelCount(), LoopFinder(std::lround(kLoopLengthS * options.sample_rate_hz))) {
  for (const Method method : {Method::kObserver, Method::kIterative, Method::kLookup}) {
    if (compared && method != options.method) methods.push_back(method);
  }
  for (std::size_t quantity = 0; quantity < quantities.size(); ++quantity) {
    if (!quantities[quantity].chart.empty()) plotted.push_back(quantity);
  }
  errors.assign(quantities.size(), std::vector<ErrorTally>(methods.size()));
}

Analysis Analyse(SampleReader& recording, std::shared_ptr<const Profile> profile,
                 const PipelineOptions& options, Truth* truth) {
  Analysis analysis(std::move(profile), options, truth != nullptr);
  Analyser(analysis, truth).Run(recording);
  if (analysis.sample_count == 0) throw InputError("the recording holds no sample");
  const auto is_empty = [](const std::vector<ErrorTally>& tallies) { return tallies.front().Count() == 0; };
  if (truth != nullptr && std::ranges::all_of(analysis.errors, is_empty)) {
    throw InputError(truth->Name() +
                     ": it has no value at any time of the recording after the warm-up; check that the two "
                     "belong together, or shift it with --truth-offset-s");
  }
  return analysis;
}

}  // namespace strutd::cli::report
