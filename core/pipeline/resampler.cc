#include "core/pipeline/resampler.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace strutd {
namespace {

/// Rows with other sensors that follow within this many periods belong to the same sample.
constexpr double kSameSamplePeriods = 0.8;
/// A row without pressures is a sample, in which they are missing, only once they are due.
constexpr double kDuePeriods = 0.95;
/// Bounds the work that one row can cause. A truck that has been still for so long has settled.
constexpr int kMostHeldPoints = 1024;

double SecondsBetween(std::int64_t from_ns, std::int64_t to_ns) {
  std::int64_t step_ns = 0;
  return __builtin_sub_overflow(to_ns, from_ns, &step_ns) ? std::numeric_limits<double>::infinity()
                                                          : 1e-9 * static_cast<double>(step_ns);
}

bool HasOptionalInput(const Sample& row) {
  return std::ranges::any_of(kSignalTable,
                             [&row](const SignalRow& signal) { return !std::isnan(signal.access.get(row)); });
}

}  // namespace

Resampler::Resampler(Timeline& timeline, Estimation& estimation)
    : timeline_(timeline),
      estimation_(estimation),
      profile_temperature_c_(static_cast<float>(estimation.GetProfile().temperature_c)),
      checks_(estimation.GetProfile()) {}

bool Resampler::Push(const Sample& row, PipelineSink& sink) {
  const std::uint32_t read = checks_.ReadIn(row.pressure_pa);
  if (waiting_ || read == 0 || (checks_.Awaited() & ~read) != 0) [[unlikely]]
    return PushPart(row, read, sink);
  return Take(row, sink);
}

/// A row that lacks a sensor waits for the next row, which may have it.
[[gnu::noinline]] bool Resampler::PushPart(const Sample& row, std::uint32_t read, PipelineSink& sink) {
  const bool merged = waiting_ && Merge(row, read);
  if (merged) {
    timeline_.CountMerged();
  } else {
    Release(sink);
    const std::optional<std::int64_t> reached_ns = timeline_.ReachedNs();
    if (read == 0 && running_ && reached_ns && HasOptionalInput(row) &&
        std::abs(SecondsBetween(*reached_ns, row.time_ns)) < kDuePeriods * timeline_.PeriodS()) {
      signals_.Update(row);
      timeline_.CountMerged();
      return false;
    }
    if (timeline_.Drops(row.time_ns)) return Drop(row);
    waiting_ = true;
    part_ = row;
    part_read_ = read;
    std::ranges::copy(row.pressure_pa, part_pa_.begin());
    part_.pressure_pa = std::span(part_pa_).first(row.pressure_pa.size());
  }
  if (part_read_ != 0 && (checks_.Awaited() & ~part_read_) == 0) Release(sink);
  return !merged;
}

bool Resampler::Merge(const Sample& row, std::uint32_t read) {
  const double after_s = SecondsBetween(part_.time_ns, row.time_ns);
  if ((read & part_read_) != 0 || after_s < 0 || after_s > kSameSamplePeriods * timeline_.PeriodS())
    return false;
  if (part_read_ == 0 && read != 0) part_.time_ns = row.time_ns;
  part_read_ |= read;
  for (std::size_t wheel = 0; wheel < row.pressure_pa.size(); ++wheel) {
    if (!std::isnan(row.pressure_pa[wheel])) part_pa_[wheel] = row.pressure_pa[wheel];
  }
  for (const SignalRow& signal : kSignalTable) {
    if (const double value = signal.access.get(row); !std::isnan(value)) signal.access.set(part_, value);
  }
  return true;
}

void Resampler::Release(PipelineSink& sink) {
  if (std::exchange(waiting_, false)) Take(part_, sink);
}

[[gnu::noinline]] bool Resampler::Drop(const Sample& row) {
  const double after_s = SecondsBetween(late_.last_ns, row.time_ns);
  if (late_.rows == 0 || after_s < 0 || after_s > Timeline::kMaxBridgedS) late_ = {.first_ns = row.time_ns};
  late_ = {std::min(late_.rows + 1, 2), late_.first_ns, row.time_ns, checks_.IsRepeat(row.pressure_pa)};
  return false;
}

/// Late rows that run up to the present were either sent twice, and then end in the last sample again, or
/// they were new, from a clock that had been set back. Then the time that they took is a gap.
[[gnu::noinline]] void Resampler::FollowClockSetBack(std::int64_t time_ns) {
  const std::optional<std::int64_t> reached_ns = timeline_.ReachedNs();
  if (!reached_ns || time_ns <= *reached_ns) return;
  const LateRun run = std::exchange(late_, {});
  constexpr double kAdjacentPeriods = 2.5;
  if (run.rows < 2 || run.first_ns == run.last_ns || run.ends_in_repeat ||
      SecondsBetween(run.last_ns, time_ns) > kAdjacentPeriods * timeline_.PeriodS()) {
    return;
  }
  timeline_.SetBackBefore(run.first_ns);
}

inline bool Resampler::Take(const Sample& sample, PipelineSink& sink) {
  if (late_.rows > 0) [[unlikely]]
    FollowClockSetBack(sample.time_ns);
  const std::int64_t since_ns = timeline_.ReachedNs().value_or(0);
  const bool was_still =
      timeline_.SkipsAPeriod(sample.time_ns) && running_ && checks_.EndsStillness(sample.pressure_pa);
  const Timeline::Placement placement = timeline_.Place(sample.time_ns, was_still);
  if (placement.kind == Timeline::Placement::Kind::kDrop) [[unlikely]]
    return Drop(sample);
  if (placement.kind == Timeline::Placement::Kind::kRestart) [[unlikely]] {
    Restart(sample, since_ns, sink);
  } else if (placement.held) [[unlikely]] {
    Hold(sample, since_ns, placement.missing, sink);
  } else if (placement.missing > 0 || estimation_.PointsPerSample() > 1) [[unlikely]] {
    Bridge(sample, placement.missing, sink);
  } else {
    Check(sample, 1);
  }
  if (checks_.TakeStudied()) [[unlikely]] {
    estimation_.Suit(checks_.Traits(), input_);
    checks_.FollowTrends(!estimation_.Setup().IsQuasiStatic());
  }
  estimation_.Advance({sample.time_ns, GridPoint::Kind::kSample}, input_,
                      sample.wrong_rate || placement.early ? flag::kWrongRate : 0, sink);
  return true;
}

inline void Resampler::Check(const Sample& sample, int periods) {
  const Sample& held = signals_.Update(sample);
  input_.temperature_c = std::isnan(held.temperature_c) ? profile_temperature_c_ : held.temperature_c;
  input_.speed_mps = held.speed_mps;
  input_.lateral_mps2 = held.lateral_mps2;
  input_.auxiliary = held.auxiliary;
  if (checks_.Check(sample.pressure_pa, periods, input_)) [[unlikely]]
    estimation_.NoteGap(1);
}

[[gnu::noinline]] void Resampler::Restart(const Sample& sample, std::int64_t since_ns, PipelineSink& sink) {
  const bool interrupted = running_;
  EndLookahead(flag::kGap, sink);
  checks_.Restart(timeline_.PeriodS());
  Check(sample, 1);
  const double outage_s = SecondsBetween(since_ns, sample.time_ns);
  estimation_.Restart(input_,
                      interrupted && outage_s > 0 ? outage_s : std::numeric_limits<double>::infinity());
  if (interrupted) estimation_.NoteGap(0);
  running_ = true;
}

/// The points that earlier estimates look ahead to must know nothing of `sample`. The rest run straight to
/// it, as do those that only divide a slow feed's period.
[[gnu::noinline]] void Resampler::Bridge(const Sample& sample, int missing, PipelineSink& sink) {
  const int points = (missing + 1) * estimation_.PointsPerSample() - 1;
  const int coasted = std::min(points, estimation_.Setup().lag_samples);
  if (missing > 0) estimation_.NoteGap(points);
  for (int point = 0; point < coasted; ++point) {
    checks_.Coast(input_);
    estimation_.Advance({}, input_, 0, sink);
  }
  EstimatorInput made_up = input_;
  made_up.guessed = missing > 0;
  Check(sample, missing + 1);
  if (missing > 0) estimation_.NoteGap(points - coasted + ((input_.any_flags & flag::kGap) != 0 ? 1 : 0));
  for (int left = points - coasted; left > 0; --left) {
    for (std::size_t wheel = 0; wheel < sample.pressure_pa.size(); ++wheel) {
      // A wheel must not seem to move from or towards a stand-in.
      if (((made_up.flags[wheel] | input_.flags[wheel]) & flag::kBadReading) != 0) continue;
      made_up.pressure_pa[wheel] +=
          (input_.pressure_pa[wheel] - made_up.pressure_pa[wheel]) / static_cast<float>(left + 1);
    }
    estimation_.Advance({}, made_up, 0, sink);
  }
}

/// The monitors see these points too, since a truck is weighed while it stands still.
[[gnu::noinline]] void Resampler::Hold(const Sample& sample, std::int64_t since_ns, int missing,
                                       PipelineSink& sink) {
  input_.unread = 0;
  const int points = std::min((missing + 1) * estimation_.PointsPerSample() - 1, kMostHeldPoints);
  for (int point = 1; point <= points; ++point) {
    const bool whole = point % estimation_.PointsPerSample() == 0;
    const std::int64_t time_ns = since_ns + std::llround(1e9 * point * estimation_.Setup().period_s);
    estimation_.Advance({time_ns, whole ? GridPoint::Kind::kHeld : GridPoint::Kind::kMadeUp}, input_, 0,
                        sink);
  }
  Check(sample, missing + 1);
}

void Resampler::EndLookahead(Flags flags, PipelineSink& sink) {
  if (!std::exchange(running_, false)) return;
  for (int point = 0; point < estimation_.Setup().lag_samples; ++point) {
    checks_.Coast(input_);
    estimation_.Advance({}, input_, flags | flag::kShortLookahead, sink);
  }
}

void Resampler::Drain(PipelineSink& sink) {
  Release(sink);
  EndLookahead(0, sink);
}

}  // namespace strutd
