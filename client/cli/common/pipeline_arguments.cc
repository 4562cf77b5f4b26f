#include "client/cli/common/pipeline_arguments.h"

#include <fmt/format.h>

#include "core/model/profile_reader.h"
#include "core/text/toml_table.h"

namespace strutd::cli {

void PipelineArguments::AddTo(Command& command, bool required) {
  Option choice = command.Add(
      "--profile", profile,
      fmt::format("A profile file, or a built-in one: {}", fmt::join(BuiltInProfileNames(), ", ")));
  choice.Placeholder("FILE|NAME");
  if (required) choice.Required();
  command.Add("--method", method, "How loads are estimated")
      .OneOf({"observer", "iterative", "lookup"})
      .Placeholder("NAME");
  command.Add("--lookahead-ms", lookahead_ms, "How much later than its own time an estimate may use samples")
      .Range(0, 1e3 * kMaxLookaheadS)
      .Placeholder("MS");
  command.Add("--config", config, "A configuration of strutd, whose [monitor] thresholds then apply")
      .Placeholder("FILE");
}

PipelineOptions PipelineArguments::ToOptions(double sample_rate_hz) const {
  PipelineOptions options;
  options.method = ParseMethod(method);
  options.lookahead_s = lookahead_ms / 1e3;
  options.sample_rate_hz = sample_rate_hz;
  if (!config.empty()) {
    const TomlTable root = TomlTable::Parse(TomlTable::ReadText(config), config);
    options.thresholds = ReadMonitorThresholds(root.Table("monitor"));
  }
  return options;
}

std::vector<std::string> TimelineNotes(const TimelineCounters& counters) {
  std::vector<std::string> notes;
  const auto note = [&notes](std::uint64_t count, const char* what) {
    if (count > 0) notes.push_back(fmt::format("{}: {}", what, count));
  };
  note(counters.duplicates, "samples dropped because their time repeats");
  note(counters.late, "samples dropped because their time steps back");
  note(counters.bridged, "missing samples bridged");
  note(counters.long_gaps, "warm-ups restarted after a long gap");
  note(counters.clock_jumps, "warm-ups restarted after the clock went back");
  note(counters.rate_changes, "warm-ups restarted at another sample rate");
  note(counters.held, "missing samples taken as unchanged");
  note(counters.sensor_changes,
       "warm-ups restarted for sensors that are coarser or slower than the profile says");
  note(counters.implausible, "rows flagged implausible, because physics forbids their loads");
  return notes;
}

}  // namespace strutd::cli
