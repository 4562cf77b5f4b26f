#include "core/can/log_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/can/assembler.h"
#include "core/input_error.h"
#include "core/signals/plausibility.h"
#include "core/text/text.h"

namespace strutd::can {
namespace {

/// Frames are assembled this much at a time, with as much again in view to judge their timestamps.
constexpr double kStretchS = 0.25;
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
  constexpr std::size_t kFewest = 32;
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
        rate_hz_(ReadOpening()),
        assembler_(binding_, rate_hz_, SampleAssembler::Source::kLog, 0, counters_) {}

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
    note(counters_.realignments, "times that a message fell out of step with the others");
    for (std::size_t part = 0; part < binding_->pressure_parts; ++part) {
      if ((ever_silent_parts_ >> part & 1) == 0) continue;
      notes.push_back(
          fmt::format("{} is absent from some or all of the log, so its wheels have no readings there",
                      binding_->parts[part].Description()));
    }
    return notes;
  }

  void RequirePlausible(const Profile& profile) const {
    std::vector<double> typical_pa(binding_->wheel_count);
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
  /// Returns the log's sample rate.
  double ReadOpening() {
    const Part& first = binding_->parts[0];
    const auto wanted = static_cast<std::size_t>(kOpeningS * nominal_hz_);
    std::size_t matches = 0;
    for (Frame frame; matches < wanted && opening_.size() < kMaxOpeningFrames && log_.Next(frame);) {
      opening_.push_back(frame);
      matches += first.Matches(frame) ? 1 : 0;
    }

    std::vector<std::int64_t> times_ns;
    const Frame* model = nullptr;  // Other senders of the same message would double the rate.
    for (const Frame& frame : opening_) {
      if (!first.Matches(frame) || frame.time_ns == kNoTime) continue;
      if (model == nullptr) model = &frame;
      if (frame.id == model->id && frame.bus == model->bus) times_ns.push_back(frame.time_ns);
    }
    const double rate_hz = RateOfTimestamps(times_ns, nominal_hz_);
    if (rate_hz < kMinSampleRateHz * (1 - ClockLine::kMaxDrift)) {
      throw InputError(fmt::format("{}: {} comes {:.3g} times a second, and estimates need at least {:g}",
                                   name_, first.Description(), rate_hz, kMinSampleRateHz));
    }
    // Timestamps that fast are those of a replay or a conversion, and not of a truck.
    return rate_hz > kMaxSampleRateHz ? nominal_hz_ : std::max(rate_hz, kMinSampleRateHz);
  }

  void AssembleStretch() {
    const auto stretch = binding_->pressure_parts * static_cast<std::size_t>(std::ceil(kStretchS * rate_hz_));
    for (Frame frame; !ended_ && frames_.size() < 2 * stretch;) {
      ended_ = !NextFrame(frame);
      const auto matches = [&frame](const Part& part) { return part.Matches(frame); };
      if (!ended_ && std::ranges::any_of(binding_->parts, matches)) frames_.push_back(frame);
    }
    samples_.Clear();
    const std::size_t preview = ended_ ? 0 : stretch;
    assembler_.Push(frames_, {}, samples_, preview);
    frames_.erase(frames_.begin(), frames_.end() - preview);
    ever_silent_parts_ |= assembler_.SilentParts();
    if (ended_) assembler_.Flush(samples_);
    ready_ = samples_.Take();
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
  double rate_hz_;
  Counters counters_;
  SampleAssembler assembler_;
  std::vector<Frame> frames_;
  SampleList samples_;
  std::span<const Sample> ready_;
  std::uint32_t ever_silent_parts_ = 0;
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
