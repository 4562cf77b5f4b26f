#pragma once

#include <span>
#include <string>

#include "client/cli/common/command.h"
#include "core/model/profile.h"
#include "core/signals/sample_reader.h"

// Makes strutctl stand in for the CAN-over-UDP gateways of one truck or many.
namespace strutd::gateway {

struct Options {
  std::string target;  ///< HOST:PORT, from --udp; empty if the command is not to act as a gateway.
  std::string format = "cannelloni";
  std::string source;  ///< The first truck's own address; the others count up from it.
  std::string stream_id = "1";
  double hold_ms = 25;
  bool sort_by_id = false;
  int copies = 1;
  double loss_percent = 0;
  double duplicate_percent = 0;
  double swap_percent = 0;
  std::string results_path;

  // The command sets these from options of its own.
  double speed = 1;  ///< Times real time. UDP has no flow control, so --fast should be a bounded factor.

  [[nodiscard]] bool Enabled() const { return !target.empty(); }
};

/// A `speed` for --fast that a daemon keeps up with.
inline constexpr double kFastSpeed = 20;

/// Adds --udp and the --udp-... options.
void AddOptions(cli::Command& command, Options& options);

/// Plays each of `trucks` as `options.copies` gateways until all have ended, or SIGINT or SIGTERM comes. The
/// frames of a CAN log go out as they are; other samples are encoded through the DBC of `profile`. Prints a
/// summary to standard error, and returns the exit status. Throws InputError.
int Play(const Options& options, const Profile& profile, std::span<SampleReader* const> trucks);

}  // namespace strutd::gateway
