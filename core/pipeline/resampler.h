#pragma once

#include <cstdint>
#include <optional>

#include "core/pipeline/estimation.h"
#include "core/pipeline/pressure_checks.h"
#include "core/pipeline/timeline.h"
#include "core/signals/held_signals.h"

namespace strutd {

/// Brings rows from files, CAN and gRPC alike on to one even grid, and feeds that to an Estimation. A row may
/// hold any of the signals. docs/signals.md has the rules.
class Resampler {
 public:
  Resampler(Timeline& timeline, Estimation& estimation);

  /// False if the row gets no estimate of its own.
  bool Push(const Sample& row, PipelineSink& sink);

  /// Passes on all that is waiting for another row.
  void Drain(PipelineSink& sink);
  /// Forgets it instead.
  void Discard() { running_ = waiting_ = false; }

  [[nodiscard]] const PressureChecks& Checks() const { return checks_; }

 private:
  /// Rows that were dropped one after another, with rising times.
  struct LateRun {
    int rows = 0;
    std::int64_t first_ns = 0;
    std::int64_t last_ns = 0;
    bool ends_in_repeat = false;
  };

  bool PushPart(const Sample& row, std::uint32_t read, PipelineSink& sink);
  bool Merge(const Sample& row, std::uint32_t read);
  void Release(PipelineSink& sink);
  bool Drop(const Sample& row);
  void FollowClockSetBack(std::int64_t time_ns);
  bool Take(const Sample& sample, PipelineSink& sink);
  void Check(const Sample& sample, int periods);
  void Restart(const Sample& sample, std::int64_t since_ns, PipelineSink& sink);
  void Bridge(const Sample& sample, int missing, PipelineSink& sink);
  void Hold(const Sample& sample, std::int64_t since_ns, int missing, PipelineSink& sink);
  void EndLookahead(Flags flags, PipelineSink& sink);

  Timeline& timeline_;
  Estimation& estimation_;
  bool running_ = false;
  bool waiting_ = false;  ///< For the rest of `part_`.
  float profile_temperature_c_;
  LateRun late_;
  PressureChecks checks_;
  HeldSignals signals_;
  EstimatorInput input_;

  Sample part_;
  WheelValues part_pa_{};
  std::uint32_t part_read_ = 0;
};

}  // namespace strutd
