#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "client/cli/report/envelope.h"
#include "client/cli/report/error_tally.h"
#include "client/cli/report/loop_finder.h"
#include "client/cli/report/quantity.h"
#include "client/cli/report/truth.h"
#include "core/pipeline/pipeline.h"
#include "core/signals/sample_reader.h"

namespace strutd::cli::report {

/// Beside its flags, a method's mask in the envelope has these.
inline constexpr std::uint32_t kCautionMask = 1U << 30;
inline constexpr std::uint32_t kWarningMask = 1U << 31;

/// All that a report shows. Its size does not grow with the recording.
struct Analysis {
  static constexpr std::size_t kMaxEvents = 200;

  struct FlagTally {
    std::uint64_t samples = 0;
    std::uint32_t wheels = 0;  ///< A bit for each.
  };
  struct TimedEvent {
    double time_s;
    Event event;
  };

  Analysis(std::shared_ptr<const Profile> truck, const PipelineOptions& pipeline_options, bool with_truth);

  /// Each method, and then the truth if there is one.
  [[nodiscard]] std::size_t SourceCount() const { return methods.size() + (compared ? 1 : 0); }

  std::shared_ptr<const Profile> profile;
  PipelineOptions options;
  bool compared;
  std::vector<Method> methods;  ///< The chosen one first.
  std::vector<Quantity> quantities;
  std::vector<std::size_t> plotted;  ///< Indices of the quantities that have a chart.

  /// Curve `plot * SourceCount() + source`, and a mask for each method. Times here and below are seconds on
  /// the report's axis: since the first sample, with steps of the clock backwards taken out.
  Envelope envelope;
  std::vector<LoopFinder> loops;                ///< By wheel. Each source gives its force, then its speed.
  std::vector<std::vector<ErrorTally>> errors;  ///< By quantity and method.

  // These are the chosen method's.
  std::int64_t first_time_ns = 0;
  double duration_s = 0;
  std::uint64_t sample_count = 0;
  float peak_ltr = 0;
  double peak_ltr_time_s = 0;
  std::array<FlagTally, kFlagNames.size()> flags{};
  std::vector<TimedEvent> events;  ///< When there are too many, the most severe.
  std::uint64_t event_count = 0;
  TimelineCounters timeline;
};

/// Runs the chosen method over a recording; with `truth`, which may be null, every method. Throws InputError.
[[nodiscard]] Analysis Analyse(SampleReader& recording, std::shared_ptr<const Profile> profile,
                               const PipelineOptions& options, Truth* truth);

}  // namespace strutd::cli::report
