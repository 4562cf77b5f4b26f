#include "core/can/assembler.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace strutd::can {
namespace {

/// In a log, a frame may come this many samples after its turn.
constexpr std::int64_t kLogDisorderSamples = 16;

std::size_t SlotCount(double rate_hz, double wait_s) {
  constexpr double kTwoDatagramsS = 0.25;
  const double span_s = std::max(SampleIndexer::kSilentAfterS, wait_s + kTwoDatagramsS);
  return std::bit_ceil(static_cast<std::size_t>(span_s * rate_hz) + 2 * kLogDisorderSamples);
}

SignalMask MappedExtras(const Binding& binding) {
  SignalMask mapped = 0;
  for (const Part& part : binding.parts) {
    for (const BoundSignal& signal : part.extras) mapped |= 1U << signal.input;
  }
  return mapped;
}

/// The place of an input's value in a ring that has room only for those that are mapped.
std::size_t ExtraPlace(SignalMask mapped, std::size_t position, std::size_t input) {
  return position * std::popcount(mapped) + std::popcount(mapped & ((1U << input) - 1));
}

}  // namespace

void SampleList::Add(const Sample& sample) {
  samples_.push_back(sample);
  for (const float pressure_pa : sample.pressure_pa) pressures_pa_.push_back(pressure_pa);
}

void SampleList::Clear() {
  samples_.clear();
  pressures_pa_.clear();
}

std::span<const Sample> SampleList::Take(std::int64_t offset_ns) {
  const float* pressures_pa = pressures_pa_.data();
  for (Sample& sample : samples_) {
    sample.time_ns += offset_ns;
    sample.pressure_pa = {pressures_pa, sample.pressure_pa.size()};
    pressures_pa += sample.pressure_pa.size();
  }
  return samples_;
}

SampleAssembler::SampleAssembler(std::shared_ptr<const Binding> binding, double rate_hz, Source source,
                                 double wait_s, Counters& counters)
    : binding_(std::move(binding)),
      counters_(counters),
      source_(source),
      wait_ns_(source == Source::kUnorderedDatagrams ? std::llround(wait_s * 1e9) : 0),
      all_parts_(~std::uint32_t{0} >> (32 - binding_->pressure_parts)),
      indexer_(*binding_, rate_hz, source != Source::kUnorderedDatagrams, counters),
      arrival_line_(rate_hz),
      clock_(source != Source::kLog),
      rate_watch_(rate_hz),
      origins_(*binding_),
      mapped_extras_(MappedExtras(*binding_)),
      slots_(SlotCount(rate_hz, static_cast<double>(wait_ns_) * 1e-9)),
      pressures_pa_(slots_.size() * binding_->wheel_count),
      extras_(slots_.size() * std::popcount(mapped_extras_)) {}

void SampleAssembler::Push(std::span<const Frame> frames, const Delivery& delivery, SampleList& out,
                           std::size_t preview) {
  const std::int64_t now_ns = source_ == Source::kLog ? 0 : delivery.arrival_ns;
  if (!started_) origins_.Preview(frames);
  const std::size_t count = CollectReadings(frames, preview, now_ns);
  const std::span<Reading> readings = std::span(readings_).first(count);
  unreported_ = {delivery.arrival_ns, unreported_.lost_before + delivery.lost_before,
                 unreported_.restarted || delivery.restarted};
  const bool stamped = std::ranges::all_of(
      readings_, [](const Reading& reading) { return reading.frame->time_ns != kNoTime; });

  if (!readings.empty()) {
    if (!stamped) {
      for (Reading& reading : readings_) reading.at.time_ns = now_ns;
    }
    const std::int64_t first_time_ns = readings[0].at.time_ns;
    const std::int64_t last_time_ns = readings.back().at.time_ns;
    const std::int64_t old_head = indexer_.Head();
    indexer_.Number(readings_, readings.size(), stamped, unreported_);
    unreported_ = {};
    if (!started_) {
      follows_stamps_ = stamped && source_ == Source::kLog;
      Start(readings, first_time_ns, delivery);
    } else if (source_ != Source::kLog && indexer_.Head() > old_head) {
      FollowArrivals(now_ns, last_time_ns);
    }
  }
  NumberExtras(readings, stamped);

  // Frames sorted by id would push their samples out of the ring before the other parts came.
  if (indexer_.Head() - next_ >= Capacity()) {
    std::ranges::sort(readings, {},
                      [](const Reading& reading) { return std::pair(reading.at.index, reading.frame); });
  }
  for (const Reading& reading : readings) Store(reading, out);
  for (const Reading& reading : extra_readings_)
    StoreExtras(reading, std::clamp(reading.at.index, next_, next_ + Capacity() - 1));
  if (!started_) return;
  const std::int64_t end = std::min(indexer_.ReachedByAll() + 1, next_ + Capacity());
  for (overtaken_end_ = std::max(overtaken_end_, next_); overtaken_end_ < end; ++overtaken_end_) {
    SlotFor(overtaken_end_).overtaken_ns = now_ns;
  }
  Expire(now_ns, out);
}

/// Fills `readings_` and `extra_readings_`, and returns how many of the first are not previews.
std::size_t SampleAssembler::CollectReadings(std::span<const Frame> frames, std::size_t preview,
                                             std::int64_t arrival_ns) {
  readings_.clear();
  extra_readings_.clear();
  const std::span<const Part> parts = binding_->parts;
  std::size_t count = 0;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const Frame& frame = frames[i];
    const bool previewed = i + preview >= frames.size();
    const std::int64_t time_ns = frame.time_ns == kNoTime ? arrival_ns : frame.time_ns;
    std::uint64_t* tally = &counters_.unmapped_frames;
    for (std::uint32_t part = 0; part < parts.size(); ++part) {
      if (!parts[part].Matches(frame)) continue;
      const Origins::Verdict verdict = origins_.Judge(part, frame, time_ns);
      if (!verdict.admitted) {
        if (tally == &counters_.unmapped_frames) tally = &counters_.foreign_frames;
        continue;
      }
      tally = &counters_.mapped_frames;
      if (part < binding_->pressure_parts) {
        Reading& reading = readings_.emplace_back();
        reading.frame = &frame;
        reading.at.time_ns = time_ns;
        reading.part = part;
        reading.extras = verdict.extras;
      } else if (!previewed) {
        // For now, its index says how many readings with pressures precede it.
        extra_readings_.push_back(
            {&frame, {static_cast<std::int64_t>(count), time_ns}, part, false, verdict.extras});
      }
    }
    if (previewed) continue;
    ++*tally;
    count = readings_.size();
  }
  return count;
}

/// `truck_ns` is the newest frame's timestamp if it has one, which no network can bend.
void SampleAssembler::FollowArrivals(std::int64_t arrival_ns, std::int64_t truck_ns) {
  if (rate_watch_.Observe({indexer_.Head(), truck_ns})) {
    indexer_.SetRate(rate_watch_.RateHz());
    arrival_line_ = ClockLine(rate_watch_.RateHz());
  }
  arrival_line_.Observe({indexer_.Head(), arrival_ns});
}

double SampleAssembler::UnexpectedRateHz() const {
  const double rate_hz = OutputLine().UnexpectedRateHz();
  return rate_hz > 0 || rate_watch_.IsNominal() ? rate_hz : rate_watch_.RateHz();
}

void SampleAssembler::Start(std::span<const Reading> readings, std::int64_t first_time_ns,
                            const Delivery& delivery) {
  started_ = true;
  const std::int64_t lowest =
      std::ranges::min(readings, {}, [](const Reading& each) { return each.at.index; }).at.index;
  // Optional inputs that came before any pressure are waiting in the slot of sample 0.
  TakeExtras(SlotFor(0));
  next_ = overtaken_end_ = lowest;

  const Sighting known = source_ == Source::kLog ? Sighting{readings[0].at.index, first_time_ns}
                                                 : Sighting{indexer_.Head(), delivery.arrival_ns};
  arrival_line_.Observe(known);
  const double before_ns = static_cast<double>(known.index - lowest) * arrival_line_.PeriodNs();
  clock_.Start({lowest, known.time_ns - std::llround(before_ns)});
}

/// A frame with only optional inputs joins the sample before it. Without timestamps its place among the other
/// frames may be due to sorting, so those of each part are spread evenly.
void SampleAssembler::NumberExtras(std::span<const Reading> readings, bool stamped) {
  if (extra_readings_.empty()) return;
  std::int64_t lowest = indexer_.Head();
  for (const Reading& reading : readings) lowest = std::min(lowest, reading.at.index);
  std::array<std::int64_t, kExtraInputs> totals{};
  std::array<std::int64_t, kExtraInputs> seen{};
  for (const Reading& extra : extra_readings_) ++totals[extra.part - binding_->pressure_parts];
  for (Reading& extra : extra_readings_) {
    const std::size_t part = extra.part - binding_->pressure_parts;
    const std::int64_t preceding = extra.at.index;
    if (stamped) {
      extra.at.index = preceding == 0 ? lowest : readings[preceding - 1].at.index;
    } else {
      extra.at.index = lowest + (indexer_.Head() + 1 - lowest) * seen[part]++ / totals[part];
    }
  }
}

inline SampleAssembler::Slot& SampleAssembler::SlotFor(std::int64_t index) {
  Slot& slot = slots_[Position(index)];
  if (slot.index != index) {
    slot.index = index;
    slot.parts = slot.extras_given = 0;
  }
  return slot;
}

void SampleAssembler::Store(const Reading& reading, SampleList& out) {
  const std::uint32_t bit = 1U << reading.part;
  // A slow part's place is only as sure as its time, and it has no reading to spare.
  const std::int64_t index = (SlowParts() & bit) != 0 ? std::max(reading.at.index, next_) : reading.at.index;
  const Slot& old = slots_[Position(index)];
  if (old.index == index && (old.parts & bit) != 0) {
    ++counters_.duplicate_frames;
    return;
  }
  if (index < next_) {
    ++counters_.late_frames;
    return;
  }
  if (index < overtaken_end_) ++counters_.reordered_frames;
  if (index - next_ >= Capacity()) ReleaseBefore(index - Capacity() + 1, out);

  Slot& slot = SlotFor(index);
  slot.parts |= bit;
  const Part& part = binding_->parts[reading.part];
  const auto bytes = reading.frame->Bytes();
  float* pressures_pa = &pressures_pa_[Position(index) * binding_->wheel_count];
  bool is_short = false;
  for (const BoundSignal& signal : part.pressures) {
    pressures_pa[signal.input] = static_cast<float>(signal.codec.Read(bytes));
    is_short = is_short || bytes.size() < signal.codec.BytesNeeded();
  }
  counters_.short_frames += is_short ? 1 : 0;
  if (reading.extras != 0) StoreExtras(reading, index);
}

void SampleAssembler::StoreExtras(const Reading& reading, std::int64_t index) {
  Slot& slot = SlotFor(index);
  for (const BoundSignal& signal : binding_->parts[reading.part].extras) {
    const double value = signal.codec.Read(reading.frame->Bytes());
    if ((reading.extras >> signal.input & 1) == 0 || std::isnan(value)) continue;
    extras_[ExtraPlace(mapped_extras_, Position(index), signal.input)] = value;
    slot.extras_given |= 1U << signal.input;
  }
}

void SampleAssembler::TakeExtras(const Slot& slot) {
  for (SignalMask given = slot.extras_given; given != 0; given &= given - 1) {
    const std::size_t input = std::countr_zero(given);
    kSignalTable[input].access.set(unsent_, extras_[ExtraPlace(mapped_extras_, Position(slot.index), input)]);
  }
}

bool SampleAssembler::IsReady(const Slot& slot) const {
  return slot.parts != 0 && (slot.parts | SilentParts() | SlowParts()) == all_parts_;
}

void SampleAssembler::Expire(std::int64_t now_ns, SampleList& out) {
  deadline_ns_ = kNoDeadline;
  const std::int64_t disorder = source_ == Source::kLog ? kLogDisorderSamples : 0;
  while (started_ && next_ <= indexer_.Head()) {
    const Slot& slot = SlotFor(next_);
    // A slow part's frame may yet follow the newest sample.
    if (next_ == indexer_.Head() && (SlowParts() & ~slot.parts) != 0) return;
    if (!IsReady(slot)) {
      if (next_ + disorder >= overtaken_end_) return;  // Its frames are not due yet.
      // A stream that starts in the middle of a sample has nothing to wait for.
      if (released_any_ && wait_ns_ > 0 && now_ns < slot.overtaken_ns + wait_ns_) {
        deadline_ns_ = slot.overtaken_ns + wait_ns_;
        return;
      }
    }
    ReleaseNext(out);
  }
}

void SampleAssembler::Flush(SampleList& out) {
  deadline_ns_ = kNoDeadline;
  if (started_) ReleaseBefore(indexer_.Head() + 1, out);
}

void SampleAssembler::ReleaseBefore(std::int64_t index, SampleList& out) {
  for (const std::int64_t end = std::min(index, next_ + Capacity()); next_ < end;) ReleaseNext(out);
  if (next_ >= index) return;
  counters_.lost_samples += index - next_;
  next_ = index;
}

void SampleAssembler::ReleaseNext(SampleList& out) {
  const std::int64_t index = next_++;
  const Slot& slot = SlotFor(index);
  TakeExtras(slot);
  // A lost frame makes a gap, which is bridged. Only a silent or slow part makes its wheels' readings
  // missing.
  if (!IsReady(slot)) {
    ++(slot.parts == 0 ? counters_.lost_samples : counters_.incomplete_samples);
    return;
  }
  const std::size_t wheels = binding_->wheel_count;
  float* pressures_pa = &pressures_pa_[Position(index) * wheels];
  ++(slot.parts == all_parts_ ? counters_.complete_samples : counters_.partial_samples);
  for (std::uint32_t absent = all_parts_ & ~slot.parts; absent != 0; absent &= absent - 1) {
    for (const BoundSignal& signal : binding_->parts[std::countr_zero(absent)].pressures) {
      pressures_pa[signal.input] = kMissing;
    }
  }
  const std::int64_t time_ns = unsent_.time_ns = clock_.TimeNs(index, OutputLine());
  Sample sample = mapped_extras_ != 0 ? held_.Update(std::exchange(unsent_, {})) : unsent_;
  sample.time_ns = time_ns;
  sample.pressure_pa = {pressures_pa, wheels};
  sample.wrong_rate = UnexpectedRateHz() > 0;
  out.Add(sample);
  released_any_ = true;
}

}  // namespace strutd::can
