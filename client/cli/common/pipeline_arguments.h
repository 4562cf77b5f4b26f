#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/cli/common/command.h"
#include "core/pipeline/pipeline.h"

namespace strutd::cli {

/// The options of the subcommands that run a pipeline themselves.
struct PipelineArguments {
  std::string profile;
  std::string method{MethodName(PipelineOptions{}.method)};
  double lookahead_ms = 1e3 * kDefaultLookaheadS;
  std::string config;

  /// Adds --profile, --method, --lookahead-ms and --config.
  void AddTo(Command& command, bool required = true);

  /// Throws InputError.
  [[nodiscard]] PipelineOptions ToOptions(double sample_rate_hz) const;
};

/// What the user should hear about the samples that the timeline dropped or filled in.
[[nodiscard]] std::vector<std::string> TimelineNotes(const TimelineCounters& counters);

}  // namespace strutd::cli
