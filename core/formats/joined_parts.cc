#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/can/binding.h"
#include "core/formats/content.h"
#include "core/formats/parts.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd {
namespace {

struct PlacedPart {
  Part part;
  std::int64_t start_ns = 0;
  bool of_frames = false;
  bool counted = false;  ///< Its rows have no times.

  [[nodiscard]] bool IsDated() const { return start_ns >= kEarliestDateNs; }
};

/// The parts in their order, and what there is to say of them.
class Sequence {
 public:
  Sequence(std::vector<Part> parts, const Profile& profile, CsvOptions options)
      : profile_(profile), options_(std::move(options)) {
    std::vector<std::string> refusals;
    for (Part& part : parts) {
      try {
        if (auto placed = Place(part)) {
          parts_.push_back(std::move(*placed));
        } else {
          refusals.push_back(part.name + ": none of its frames has a pressure of the profile's DBC");
        }
      } catch (const InputError& error) {
        if (!part.optional) throw;
        const std::string_view cause = error.what();
        refusals.push_back(cause.find(part.name) == std::string_view::npos
                               ? fmt::format("{}: {}", part.name, cause)
                               : error.what());
      }
    }
    if (parts_.empty()) FailForAll(refusals);
    for (const std::string& refusal : refusals) Note(refusal + " (so it was left out)");
    Order();
  }

  [[nodiscard]] bool AllOfFrames() const { return std::ranges::all_of(parts_, &PlacedPart::of_frames); }
  [[nodiscard]] const PlacedPart& Current() const { return parts_[next_ - 1]; }
  [[nodiscard]] bool HasNext() const { return next_ < parts_.size(); }
  [[nodiscard]] std::string Name() const {
    return parts_.front().part.name +
           (parts_.size() > 1 ? fmt::format(" and {} more", parts_.size() - 1) : "");
  }

  std::unique_ptr<can::FrameLog> OpenNextFrames() {
    CsvInputs inputs(profile_, options_);
    auto frames = OpenContent(Advance(), inputs, profile_, options_).frames;
    if (!frames) throw InputError(Current().part.name + ": the file changed while it was being read");
    return frames;
  }

  std::unique_ptr<SampleReader> OpenNextSamples() { return OpenRecording(Advance(), profile_, options_); }

  /// Exports often overlap. False for a time that an earlier part has covered.
  bool Admits(std::int64_t time_ns) {
    if (in_overlap_ && time_ns <= reached_ns_ - (Current().of_frames ? 1 : 0)) {
      ++overlapping_;
      return false;
    }
    in_overlap_ = false;
    reached_ns_ = time_ns;
    return true;
  }
  [[nodiscard]] std::int64_t ReachedNs() const { return reached_ns_; }

  /// Call it when a part has been read, with its own notes.
  void EndPart(const std::vector<std::string>& notes) {
    const std::string& name = Current().part.name;
    for (const std::string& note : notes)
      Note(note.starts_with(name) ? note : fmt::format("{}: {}", name, note));
    if (overlapping_ == 0) return;
    Note(fmt::format(
        "{}: {} left out because an earlier file covers their time: {}{}; check that both are of one truck",
        name, Current().of_frames ? "frames" : "rows", std::exchange(overlapping_, 0),
        in_overlap_ ? ", which is all of them" : ""));
  }

  void AddNotes(std::vector<std::string>& notes) const {
    notes.insert(notes.end(), notes_.begin(), notes_.end());
    if (unlisted_notes_ > 0)
      notes.push_back(fmt::format("further notes on single files: {}", unlisted_notes_));
  }

 private:
  void Note(std::string text) {
    constexpr std::size_t kMaxNotes = 50;
    if (notes_.size() < kMaxNotes) {
      notes_.push_back(std::move(text));
    } else {
      ++unlisted_notes_;
    }
  }

  /// Empty for the log of another bus, which would cover the time of one that matters.
  std::optional<PlacedPart> Place(const Part& part) {
    CsvInputs inputs(profile_, options_);
    Content content = OpenContent(part.open(), inputs, profile_, options_);
    if (content.frames && profile_.can) {
      if (!binding_) binding_ = can::LoadBinding(profile_);
      const auto pressure_parts = std::span(binding_->parts).first(binding_->pressure_parts);
      for (can::Frame frame; content.frames->NextFrame(frame);) {
        if (std::ranges::none_of(pressure_parts,
                                 [&frame](const can::Part& one) { return one.Matches(frame); }))
          continue;
        return PlacedPart{part, frame.time_ns == can::kNoTime ? 0 : frame.time_ns, true, false};
      }
      return std::nullopt;
    }
    const Channels* channels = content.channels.get();
    const auto reader = OpenSamples(std::move(content), inputs, profile_, options_);
    Sample sample;
    if (!reader->Next(sample)) throw InputError(part.name + ": it holds no samples");
    return PlacedPart{part, sample.time_ns, false, channels != nullptr && channels->CountedRateHz()};
  }

  [[noreturn]] static void FailForAll(const std::vector<std::string>& refusals) {
    constexpr std::size_t kMaxListed = 8;
    std::string text =
        fmt::format("none of the {} files or sheets is a recording that can be read:", refusals.size());
    for (std::size_t index = 0; index < std::min(refusals.size(), kMaxListed); ++index)
      text += "\n  " + refusals[index];
    throw InputError(text);
  }

  /// Clocks that start anew with each part, or with each session, say nothing of the order. The names do.
  void Order() {
    constexpr std::int64_t kJustStartedNs = 1'000'000'000;
    const auto start_ns = [](const PlacedPart& part) {
      return part.start_ns < kJustStartedNs ? 0 : part.start_ns;
    };
    std::vector<PlacedPart> by_time = parts_;
    std::ranges::stable_sort(by_time, {}, start_ns);
    bool restarts = false;
    for (std::size_t index = 1; index < by_time.size(); ++index) {
      const PlacedPart& a = by_time[index - 1];
      const PlacedPart& b = by_time[index];
      if (start_ns(a) != start_ns(b)) continue;
      const bool other_sheets = !b.part.sheet.empty() && a.part.sheet != b.part.sheet;
      if (b.IsDated() || (other_sheets && a.start_ns == b.start_ns)) {
        throw InputError(
            fmt::format("{} and {} start at the same time, so they are not parts of one recording; {}",
                        a.part.name, b.part.name,
                        other_sheets ? "choose one, as in --sheet " + QuotedExcerpt(a.part.sheet)
                                     : "name the files of one truck, in one format"));
      }
      restarts = restarts || a.start_ns == b.start_ns || a.part.sheet.empty();
    }
    if (!restarts) {
      parts_ = std::move(by_time);
    } else if (!std::ranges::all_of(parts_, &PlacedPart::counted)) {
      Note(
          "the clock starts anew in several of the files, so they were read in the order given, or of their "
          "names");
    }
  }

  LineReader Advance() {
    const PlacedPart& part = parts_[next_++];
    in_overlap_ = next_ > 1 && part.IsDated();
    return part.part.open();
  }

  const Profile& profile_;
  CsvOptions options_;
  std::shared_ptr<const can::Binding> binding_;
  std::vector<PlacedPart> parts_;
  std::size_t next_ = 0;
  std::int64_t reached_ns_ = 0;
  bool in_overlap_ = false;
  std::uint64_t overlapping_ = 0;
  std::vector<std::string> notes_;
  std::size_t unlisted_notes_ = 0;
};

/// Frames are joined before they are decoded, since a logger may split a sample between two files.
class JoinedFrames final : public can::FrameLog {
 public:
  explicit JoinedFrames(Sequence sequence) : sequence_(std::move(sequence)) {}

  bool NextFrame(can::Frame& frame) override {
    while (log_ || sequence_.HasNext()) {
      if (!log_) log_ = sequence_.OpenNextFrames();
      while (log_->NextFrame(frame)) {
        if (frame.time_ns == can::kNoTime || sequence_.Admits(frame.time_ns)) return true;
      }
      std::vector<std::string> notes;
      std::exchange(log_, nullptr)->AddNotes(notes);
      sequence_.EndPart(notes);
    }
    return false;
  }

  void AddNotes(std::vector<std::string>& notes) const override {
    sequence_.AddNotes(notes);
    if (log_) log_->AddNotes(notes);
  }

 private:
  Sequence sequence_;
  std::unique_ptr<can::FrameLog> log_;
};

class JoinedSamples final : public SampleReader {
 public:
  explicit JoinedSamples(Sequence sequence)
      : sequence_(std::move(sequence)),
        reader_(sequence_.OpenNextSamples()),
        rate_hz_(reader_->SampleRateHz()) {}

  bool Next(Sample& sample) override {
    while (reader_) {
      while (reader_->Next(sample)) {
        sample.time_ns += shift_ns_;
        if (sequence_.Admits(sample.time_ns)) return true;
      }
      sequence_.EndPart(std::exchange(reader_, nullptr)->Notes());
      if (!sequence_.HasNext()) break;
      reader_ = sequence_.OpenNextSamples();
      shift_ns_ = sequence_.Current().counted
                      ? sequence_.ReachedNs() + std::llrint(1e9 / reader_->SampleRateHz())
                      : 0;
    }
    return false;
  }

  [[nodiscard]] double SampleRateHz() const override { return rate_hz_; }

  [[nodiscard]] std::vector<std::string> Notes() const override {
    std::vector<std::string> notes = reader_ ? reader_->Notes() : std::vector<std::string>();
    sequence_.AddNotes(notes);
    return notes;
  }

 private:
  Sequence sequence_;
  std::unique_ptr<SampleReader> reader_;
  double rate_hz_;
  std::int64_t shift_ns_ = 0;
};

}  // namespace

std::unique_ptr<SampleReader> OpenParts(std::vector<Part> parts, const Profile& profile,
                                        const CsvOptions& options) {
  if (parts.size() == 1) return OpenRecording(parts.front().open(), profile, options);
  Sequence sequence(std::move(parts), profile, options);
  if (!sequence.AllOfFrames()) return std::make_unique<JoinedSamples>(std::move(sequence));
  const std::string name = sequence.Name();
  return can::OpenFrameLog(std::make_unique<JoinedFrames>(std::move(sequence)), name, profile,
                           options.check_plausibility);
}

}  // namespace strutd
