#include "client/cli/live/sender_arguments.h"

#include <limits>

#include "core/pipeline/pipeline.h"

namespace strutd::cli {

void SenderArguments::AddTo(Command& command) {
  command.Add("--method", method, "How loads are estimated (default: the daemon's choice)")
      .OneOf({"observer", "iterative", "lookup"})
      .Placeholder("NAME");
  command
      .Add("--lookahead-ms", lookahead_ms,
           "How much later than its own time an estimate may use samples (default: the daemon's choice)")
      .Range(0, 1e3 * kMaxLookaheadS)
      .Placeholder("MS");
  command.Add("--batch", batch_samples, "Samples in a batch (default: those of 25 ms)")
      .Range(1, 10000)
      .Placeholder("N");
  command.Add("--speed", speed, "Play this many times faster than real time")
      .Range(0.01, 1000)
      .Placeholder("FACTOR");
  command.AddFlag("--fast", fast, "Play as fast as the daemon answers");
  command.AddFlag("--backlog", backlog, "Mark the samples as old: they yield records, but no live alarm");
  command
      .Add("--give-up-after", give_up_after_s,
           "Seconds for which to keep reconnecting to a daemon that was lost")
      .Range(0, 1e9)
      .Placeholder("S");
}

client::StreamOptions SenderArguments::ToStreamOptions(double sample_rate_hz) const {
  client::StreamOptions options;
  if (batch_samples) options.batch_s = *batch_samples / sample_rate_hz;
  options.when_full = client::WhenFull::kBlock;
  options.reconnect.give_up_after_s = give_up_after_s;
  options.reconnect.wait_for_first_connection = false;
  if (fast) {
    // Reading far ahead gains nothing, and a wait says nothing of a sample's age.
    options.max_backlog_s = 10;
    options.stale_after_s = std::numeric_limits<double>::infinity();
  }
  if (backlog) options.stale_after_s = 0;
  return options;
}

client::VehicleSettings SenderArguments::ToSettings(const std::string& profile, double sample_rate_hz) const {
  client::VehicleSettings settings{.profile = profile, .sample_rate_hz = sample_rate_hz, .restart = true};
  if (!method.empty()) settings.method = ParseMethod(method);
  if (lookahead_ms) settings.lookahead_s = *lookahead_ms / 1e3;
  return settings;
}

}  // namespace strutd::cli
