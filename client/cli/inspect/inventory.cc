#include "client/cli/inspect/inventory.h"

#include <algorithm>
#include <utility>

#include "core/formats/row_timing.h"

namespace strutd::cli {
namespace {

void Include(std::int64_t time_ns, Inventory::File& file) {
  file.first_ns = std::min(file.first_ns, time_ns);
  file.last_ns = std::max(file.last_ns, time_ns);
}

}  // namespace

void Cadence::Add(std::int64_t time_ns) {
  constexpr std::size_t kTimesMeasured = 1024;
  ++count;
  if (time_ns == can::kNoTime) return;
  if (measured_) return Step(time_ns);
  first_ns_.push_back(time_ns);
  if (first_ns_.size() == kTimesMeasured) Finish();
}

void Cadence::Finish() {
  if (std::exchange(measured_, true) || first_ns_.empty()) return;
  const RowSpacing spacing = MeasureSpacing(first_ns_, 0);
  rate_hz = spacing.rate_hz;
  usual_step_s_ =
      rate_hz > 0 ? std::max(1 / rate_hz, 1e-9 * static_cast<double>(spacing.stamp_step_ns)) : INFINITY;
  last_ns_ = first_ns_.front();
  for (const std::int64_t time_ns : std::exchange(first_ns_, {})) Step(time_ns);
}

void Cadence::Step(std::int64_t time_ns) {
  // One lost sample makes two steps of one; jitter stays below this.
  constexpr double kGapSteps = 1.75;
  const double step_s = 1e-9 * static_cast<double>(time_ns - std::exchange(last_ns_, time_ns));
  if (step_s < kGapSteps * usual_step_s_) return;
  ++gaps;
  longest_gap_s = std::max(longest_gap_s, step_s);
}

void Inventory::Add(Content content, const can::Binding* binding) {
  File& file = files.emplace_back(File{content.name, content.format, 0, content.frames != nullptr});
  if (content.frames) {
    AddFrames(*content.frames, binding, file);
    content.frames->AddNotes(notes);
  } else {
    AddChannels(*content.channels, file);
    content.channels->AddNotes(notes);
  }
}

void Inventory::AddFrames(can::FrameLog& log, const can::Binding* binding, File& file) {
  constexpr std::size_t kMaxIds = 4096;
  frames_by_part.resize(binding != nullptr ? binding->parts.size() : 0);
  for (can::Frame frame; log.NextFrame(frame);) {
    ++file.records;
    if (frame.time_ns != can::kNoTime) Include(frame.time_ns, file);
    const FrameId id{frame.bus, frame.extended, frame.id};
    if (!frame.HasData()) {
      ++(frame.error ? error_frames : remote_frames);
    } else if (ids.size() == kMaxIds && !ids.contains(id)) {
      ++unlisted_frames;
    } else {
      IdFacts& facts = ids[id];
      facts.most_bytes = std::max(facts.most_bytes, frame.size);
      facts.cadence.Add(frame.time_ns);
    }
    for (std::size_t part = 0; binding != nullptr && part < frames_by_part.size(); ++part) {
      frames_by_part[part] += binding->parts[part].Matches(frame) ? 1 : 0;
    }
  }
}

void Inventory::AddChannels(Channels& channels, File& file) {
  const Columns& columns = channels.All();
  Selection selection;
  std::vector<std::size_t> signal_of_slot;
  std::map<std::string, std::size_t> namesakes;
  for (std::size_t column = 0; column < columns.Headings().size(); ++column) {
    if (!channels.IsSignal(column)) continue;
    const Heading& heading = columns.Headings()[column];
    const auto [known, is_new] =
        signal_by_name_.try_emplace({heading.text, namesakes[heading.text]++}, signals.size());
    if (is_new) {
      signals.push_back({column + 1,
                         heading.text,
                         std::string(heading.unit != nullptr ? heading.unit->symbol : heading.unknown_unit),
                         columns.Problem(column),
                         NAN,
                         NAN,
                         {}});
    }
    if (!columns.Problem(column).empty()) continue;
    selection.columns.push_back(column);
    signal_of_slot.push_back(known->second);
  }
  channels.Select(selection);
  for (TimedRow row; channels.Next(row);) {
    ++file.records;
    Include(row.time_ns, file);
    for (std::size_t slot = 0; slot < row.values.size(); ++slot) {
      if (std::isnan(row.values[slot])) continue;
      SignalFacts& facts = signals[signal_of_slot[slot]];
      facts.least = std::fmin(facts.least, row.values[slot]);
      facts.greatest = std::fmax(facts.greatest, row.values[slot]);
      facts.cadence.Add(row.time_ns);
    }
  }
}

void Inventory::Finish() {
  for (SignalFacts& facts : signals) facts.cadence.Finish();
  for (auto& [id, facts] : ids) facts.cadence.Finish();
  std::ranges::stable_sort(files, {}, &File::first_ns);
}

}  // namespace strutd::cli
