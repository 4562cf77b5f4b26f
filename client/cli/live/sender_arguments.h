#pragma once

#include <optional>
#include <string>

#include "client/cli/common/command.h"
#include "client/estimate_stream.h"

namespace strutd::cli {

/// The options of the subcommands that send samples to a daemon.
struct SenderArguments {
  std::string method;
  std::optional<double> lookahead_ms;
  std::optional<double> batch_samples;
  double speed = 1;
  bool fast = false;
  bool backlog = false;
  double give_up_after_s = 60;

  /// Adds --method, --lookahead-ms, --batch, --speed, --fast, --backlog and --give-up-after.
  void AddTo(Command& command);

  /// For a source that can wait, and so loses nothing.
  [[nodiscard]] client::StreamOptions ToStreamOptions(double sample_rate_hz) const;
  /// For a new recording.
  [[nodiscard]] client::VehicleSettings ToSettings(const std::string& profile, double sample_rate_hz) const;
};

}  // namespace strutd::cli
