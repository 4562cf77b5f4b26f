#include "core/can/log_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>

#include "core/can/assembler.h"
#include "core/can/log_segments.h"
#include "core/input_error.h"
#include "core/signals/plausibility.h"
#include "core/signals/rates.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

/// Frames are assembled this much at a time, with as much again in view to judge their timestamps.
constexpr double kStretchS = 0.25;
/// This much is in view to tell where a segment ends.
constexpr double kViewS = 2;
constexpr double kFewestSamplesInView = 64;
/// The opening of a log, which shows its rate.
constexpr double kOpeningS = 4;
constexpr std::size_t kMaxOpeningFrames = 40'000;

double MedianStepNs(const std::vector<std::int64_t>& times_ns, std::size_t lag) {
  std::vector<std::int64_t> steps_ns;
  for (std::size_t i = lag; i < times_ns.size(); ++i) steps_ns.push_back(times_ns[i] - times_ns[i - lag]);
  std::ranges::nth_element(steps_ns, steps_ns.begin() + steps_ns.size() / 2);
  return static_cast<double>(steps_ns[steps_ns.size() / 2]) / static_cast<double>(lag);
}

/// Bursts spoil the median step, and gaps the mean, so `nominal_hz` stands unless every measure is against
/// it.
double RateOfTimestamps(const std::vector<std::int64_t>& times_ns, double nominal_hz) {
  constexpr std::size_t kFewest = 16;
  if (times_ns.size() < kFewest) return nominal_hz;
  std::array<double, 3> periods_ns = {MedianStepNs(times_ns, 1), MedianStepNs(times_ns, times_ns.size() / 8),
                                      MedianStepNs(times_ns, times_ns.size() - 1)};
  for (const double period_ns : periods_ns) {
    if (std::abs(period_ns * 1e-9 * nominal_hz - 1) < 0.7 * ClockLine::kMaxDrift) return nominal_hz;
  }
  std::ranges::sort(periods_ns);
  return periods_ns[1] > 0 ? 1e9 / periods_ns[1] : nominal_hz;
}

/// NaN if there is no positive reading.
double MedianReading(const std::vector<Frame>& frames, const Part& part, const BoundSignal& signal) {
  std::vector<double> values;
  for (const Frame& frame : frames) {
    const double value = part.Matches(frame) ? signal.codec.Read(frame.Bytes()) : 0;
    if (value > 0) values.push_back(value);
  }
  std::ranges::sort(values);
  return values.empty() ? kMissing : values[values.size() / 2];
}

/// A log's frames, and a tally of those that no profile could use.
class TalliedLog {
 public:
  explicit TalliedLog(std::unique_ptr<FrameLog> log) : log_(std::move(log)) {}

  bool Next(Frame& frame) {
    ended_ = ended_ || !log_->NextFrame(frame);
    if (ended_) return false;
    error_frames_ += frame.error ? 1 : 0;
    remote_frames_ += frame.remote ? 1 : 0;
    constexpr std::size_t kMostIds = 12;
    if (frame.HasData() && ids_.size() < kMostIds) ids_.insert(frame.id);
    return true;
  }

  void AddNotes(std::vector<std::string>& notes) const {
    log_->AddNotes(notes);
    if (error_frames_ > 0) notes.push_back(fmt::format("error frames skipped: {}", error_frames_));
    if (remote_frames_ > 0) notes.push_back(fmt::format("remote frames skipped: {}", remote_frames_));
  }

  [[nodiscard]] std::string DescribeIds() const {
    if (ids_.empty()) return "it has no data frames";
    return fmt::format("its first ids are 0x{:X}", fmt::join(ids_, ", 0x"));
  }

 private:
  std::unique_ptr<FrameLog> log_;
  bool ended_ = false;
  std::uint64_t error_frames_ = 0;
  std::uint64_t remote_frames_ = 0;
  std::set<std::uint32_t> ids_;
};

class LogReader : public SampleReader, public FrameReader {
 public:
  LogReader(std::unique_ptr<FrameLog> log, std::string name, std::shared_ptr<const Binding> binding,
            double nominal_hz)
      : name_(std::move(name)),
        binding_(std::move(binding)),
        log_(std::move(log)),
        nominal_hz_(nominal_hz),
        origins_(*binding_),
        rate_hz_(ReadOpening()),
        segment_hz_(rate_hz_) {}

  bool Next(Sample& sample) override {
    while (ready_.empty()) {
      if (ended_) return false;
      AssembleStretch();
    }
    sample = ready_.front();
    ready_ = ready_.subspan(1);
    return true;
  }

  bool NextFrame(Frame& frame) override {
    if (opening_taken_ == opening_.size()) return log_.Next(frame);
    frame = opening_[opening_taken_++];
    return true;
  }

  [[nodiscard]] double SampleRateHz() const override { return rate_hz_; }
  [[nodiscard]] FrameReader* Frames() override { return this; }

  [[nodiscard]] std::vector<std::string> Notes() const override {
    std::vector<std::string> notes = binding_->warnings;
    if (rate_hz_ != nominal_hz_) {
      notes.push_back(fmt::format("the log has {:.4g} samples a second, and not the profile's {:g}", rate_hz_,
                                  nominal_hz_));
    }
    if (rate_hz_ < kMinSampleRateHz * (1 - ClockLine::kMaxDrift)) {
      notes.push_back(
          fmt::format("below {:g} samples a second, loads are quasi-static and no warning comes in time",
                      kMinSampleRateHz));
    }
    log_.AddNotes(notes);
    const auto note = [&notes](std::uint64_t count, std::string_view what) {
      if (count > 0) notes.push_back(fmt::format("{}: {}", what, count));
    };
    note(counters_.foreign_frames,
         "frames skipped that a second controller or bus sent (see source_address in [can])");
    note(counters_.duplicate_frames, "repeated frames skipped");
    note(counters_.late_frames, "frames skipped as too far out of order");
    note(counters_.short_frames, "frames too short for a mapped signal");
    note(counters_.incomplete_samples, "samples dropped because one of their frames is missing");
    note(counters_.counter_restarts, "restarts of the sample counter");
    note(counters_.stuck_counters,
         "times that the sample counter stood still, so that order and time were used");
    note(rate_changes_, "changes of the sample rate");
    note(counters_.realignments, "times that a message fell out of step with the others");
    for (std::size_t part = 0; part < binding_->pressure_parts; ++part) {
      const std::string message = binding_->parts[part].Description();
      if ((ever_silent_parts_ >> part & 1) != 0) {
        notes.push_back(message +
                        " is absent from some or all of the log, so its wheels have no readings there");
      } else if ((ever_slow_parts_ >> part & 1) != 0) {
        notes.push_back(message + " comes less often than the other messages");
      }
    }
    return notes;
  }

  void RequirePlausible(const Profile& profile) const {
    std::vector<double> typical_pa(binding_->wheel_count, kMissing);
    for (const Part& part : binding_->parts) {
      for (const BoundSignal& signal : part.pressures)
        typical_pa[signal.input] = MedianReading(opening_, part, signal);
    }
    if (PressuresSuit(profile, typical_pa)) return;
    const std::size_t wheel =
        std::ranges::find_if(typical_pa, [](double pa) { return pa > 0; }) - typical_pa.begin();
    throw InputError(
        fmt::format("{}: the pressures are implausible for profile {}: {} reads about {:.5g} kPa, and its "
                    "strut is charged to "
                    "{:.0f} kPa. Check the signals' unit, factor and byte order in the DBC; or pass "
                    "--allow-implausible if they "
                    "are right",
                    name_, QuotedExcerpt(profile.name), profile.WheelName(wheel), typical_pa[wheel] / 1e3,
                    profile.StrutOf(wheel).charge_pressure_pa / 1e3));
  }

 private:
  /// Returns the log's first sample rate: that of its busiest message.
  double ReadOpening() {
    const auto wanted = static_cast<std::size_t>(kOpeningS * nominal_hz_) * binding_->pressure_parts;
    const auto pressure_parts = std::span(binding_->parts).first(binding_->pressure_parts);
    std::size_t matches = 0;
    for (Frame frame; matches < wanted && opening_.size() < kMaxOpeningFrames && log_.Next(frame);) {
      opening_.push_back(frame);
      matches +=
          std::ranges::any_of(pressure_parts, [&frame](const Part& part) { return part.Matches(frame); });
    }
    origins_.Preview(opening_);

    Origins origins = origins_;
    std::vector<LogMark> marks;
    for (const Frame& frame : opening_) {
      if (const auto mark = MarkOf(frame, origins)) marks.push_back(*mark);
    }
    const std::uint32_t busiest = BusiestPart(marks, pressure_parts.size());
    std::vector<std::int64_t> times_ns;
    for (const LogMark& mark : marks) {
      if (mark.part == busiest && mark.time_ns != kNoTime) times_ns.push_back(mark.time_ns);
    }
    const double rate_hz = RateOfTimestamps(times_ns, nominal_hz_);
    if (rate_hz < kSlowestFeedHz * (1 - ClockLine::kMaxDrift)) {
      throw InputError(fmt::format("{}: {} comes {:.3g} times a second, and estimates need at least {:g}",
                                   name_, pressure_parts[busiest].Description(), rate_hz, kSlowestFeedHz));
    }
    // Timestamps that fast are those of a replay or a conversion, and not of a truck.
    return rate_hz > kMaxSampleRateHz ? nominal_hz_ : std::max(rate_hz, kSlowestFeedHz);
  }

  /// Empty if the frame is not mapped, or is a stranger's.
  std::optional<LogMark> MarkOf(const Frame& frame, Origins& origins) const {
    std::optional<LogMark> mark;
    for (std::uint32_t index = 0; index < binding_->parts.size(); ++index) {
      const Part& part = binding_->parts[index];
      const std::int64_t time_ns = frame.time_ns == kNoTime ? 0 : frame.time_ns;
      if (!part.Matches(frame) || !origins.Judge(index, frame, time_ns).admitted || mark) continue;
      mark = {frame.time_ns, index};
      if (part.counter && frame.size >= part.counter->codec.BytesNeeded())
        mark->count = static_cast<std::uint32_t>(part.counter->codec.ReadRaw(frame.Bytes()));
    }
    return mark;
  }

  void FillView() {
    const auto wanted = binding_->parts.size() *
                        static_cast<std::size_t>(std::max(kViewS * segment_hz_, kFewestSamplesInView));
    for (Frame frame; frames_.size() < wanted && NextFrame(frame);) {
      if (const auto mark = MarkOf(frame, origins_)) {
        frames_.push_back(frame);
        marks_.push_back(*mark);
      } else if (std::ranges::any_of(binding_->parts,
                                     [&](const Part& part) { return part.Matches(frame); })) {
        ++counters_.foreign_frames;
      }
    }
  }

  /// A logger that has stalled stamps its backlog late and fast, which is no change of rate.
  [[nodiscard]] bool IsCatchingUp() const {
    constexpr double kLateS = 0.1;
    return assembler_ && reached_ns_ != kNoTime &&
           1e-9 * (static_cast<double>(marks_[0].time_ns) - static_cast<double>(reached_ns_)) >
               kLateS + 2 / segment_hz_;
  }

  void AssembleStretch() {
    FillView();
    const auto& counter = binding_->parts[0].counter;
    auto next =
        FindSegmentStart(marks_, binding_->pressure_parts,
                         counter ? std::uint64_t{counter->last} - counter->first + 1 : 0, segment_hz_);
    if (next && next->rate_hz > segment_hz_ && IsCatchingUp()) next.reset();
    // Two rates may each look wrong from the other.
    if (std::exchange(took_nothing_, next && next->mark == 0) && took_nothing_) next.reset();
    const std::size_t in_segment = next ? next->mark : frames_.size();
    const auto stretch =
        binding_->pressure_parts * static_cast<std::size_t>(std::ceil(kStretchS * segment_hz_));
    const bool ends = in_segment <= 2 * stretch;
    const std::size_t taken = ends ? in_segment : stretch;
    // A new assembler gets a longer look, to tell slow messages and a stuck counter from the start.
    const std::size_t shown = ends || !assembler_ ? in_segment : 2 * stretch;
    if (!assembler_) assembler_.emplace(binding_, segment_hz_, SampleAssembler::Source::kLog, 0, counters_);

    samples_.Clear();
    assembler_->Push(std::span(frames_).first(shown), {}, samples_, shown - taken);
    frames_.erase(frames_.begin(), frames_.begin() + taken);
    marks_.erase(marks_.begin(), marks_.begin() + taken);
    ever_silent_parts_ |= assembler_->SilentParts();
    ever_slow_parts_ |= assembler_->SlowParts();
    if (ends) {
      assembler_->Flush(samples_);
      assembler_.reset();
      ended_ = !next;
      if (next && std::exchange(segment_hz_, next->rate_hz) != next->rate_hz) ++rate_changes_;
    }
    ready_ = samples_.Take();
    if (!ready_.empty()) reached_ns_ = ready_.back().time_ns;
    if (ended_ && counters_.complete_samples + counters_.partial_samples == 0) FailForLackOfSamples();
  }

  [[noreturn]] void FailForLackOfSamples() const {
    std::vector<std::string> wanted;
    for (std::size_t part = 0; part < binding_->pressure_parts; ++part) {
      wanted.push_back(binding_->parts[part].Description());
    }
    std::vector<std::string> findings = {log_.DescribeIds()};
    log_.AddNotes(findings);
    throw InputError(fmt::format("{}: no complete sample. The profile's DBC expects {}; {}", name_,
                                 fmt::join(wanted, " and "), fmt::join(findings, "; ")));
  }

  std::string name_;
  std::shared_ptr<const Binding> binding_;
  TalliedLog log_;
  std::vector<Frame> opening_;
  std::size_t opening_taken_ = 0;
  double nominal_hz_;
  Origins origins_;
  double rate_hz_;
  double segment_hz_;
  Counters counters_;
  std::uint64_t rate_changes_ = 0;
  std::optional<SampleAssembler> assembler_;  ///< Of the segment in hand.
  std::vector<Frame> frames_;                 ///< In view.
  std::vector<LogMark> marks_;                ///< By frame.
  SampleList samples_;
  std::span<const Sample> ready_;
  std::int64_t reached_ns_ = kNoTime;
  std::uint32_t ever_silent_parts_ = 0;
  std::uint32_t ever_slow_parts_ = 0;
  bool took_nothing_ = false;  ///< The last stretch only changed the rate.
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<SampleReader> OpenFrameLog(std::unique_ptr<FrameLog> log, const std::string& name,
                                           const Profile& profile, bool check_plausibility) {
  auto reader =
      std::make_unique<LogReader>(std::move(log), name, LoadBinding(profile), profile.sample_rate_hz);
  if (check_plausibility) reader->RequirePlausible(profile);
  return reader;
}

std::unique_ptr<SampleReader> OpenLog(LogFormat format, LineSource lines, const std::string& name,
                                      const Profile& profile, bool check_plausibility) {
  return OpenFrameLog(ReadLogLines(format, std::move(lines)), name, profile, check_plausibility);
}

}  // namespace strutd::can
