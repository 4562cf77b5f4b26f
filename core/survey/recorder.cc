#include "core/survey/recorder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace strutd::survey {
namespace {

constexpr double kFastPeriodS = 0.02;
constexpr std::int64_t kSlowPeriodNs = 100'000'000;
// An event is found up to two seconds after its time.
constexpr std::size_t kRingS = Recorder::kBeforeNs / 1'000'000'000 + 2;
// A ring's times count microseconds, which wrap after 71 minutes; so a longer gap than this empties it.
constexpr std::uint64_t kLongestGapNs = 60'000'000'000;

/// A sender's time may be anything, and sums with the very first and last would overflow.
constexpr bool IsRecordable(std::int64_t time_ns) {
  constexpr std::int64_t kFurthestNs = 9'000'000'000'000'000'000;
  return time_ns > -kFurthestNs && time_ns < kFurthestNs;
}

/// These go with the pressures. The other signals change slowly, and are kept at 10 Hz.
constexpr std::array kFastSignals = {Signal::kLateral, Signal::kAccelX, Signal::kAccelZ, Signal::kYawRate};

constexpr bool IsFast(Signal signal) { return std::ranges::count(kFastSignals, signal) > 0; }

/// How a value becomes a code. Steps are round numbers, so that 0 and 1 come back as they were.
struct Scale {
  double lowest;
  double step;
  std::uint8_t words;

  static constexpr Scale For(double min, double max, std::uint8_t words) {
    double step = 1e-7;
    for (int i = 0; (max - min) / step > (words == 1 ? 65'000.0 : 4e9); ++i) step *= i % 3 == 1 ? 2.5 : 2;
    return {static_cast<double>(static_cast<std::int64_t>(min / step)) * step, step, words};
  }

  std::uint16_t* Write(double value, std::uint16_t* out) const {
    const double missing = words == 1 ? 0xffff : 0xffffffff;
    const auto code = static_cast<std::uint32_t>(
        std::isnan(value) ? missing : std::clamp((value - lowest) * (1 / step) + 0.5, 0.0, missing - 1));
    if (words == 2) *out++ = code >> 16;
    *out++ = code;
    return out;
  }
};

constexpr auto kScales = [] {
  std::array<Scale, kSignalTable.size()> scales{};
  for (std::size_t i = 0; i < scales.size(); ++i) {
    const SignalRow& row = kSignalTable[i];
    const bool is_position = row.signal == Signal::kLatitude || row.signal == Signal::kLongitude;
    scales[i] = Scale::For(row.min, row.max, is_position ? 2 : 1);
  }
  return scales;
}();

constexpr FourFloats OfFastSignals(const auto& of_scale) {
  const auto of = [&](std::size_t place) -> float {
    return of_scale(kScales[static_cast<std::size_t>(kFastSignals[place])]);
  };
  return FourFloats{of(0), of(1), of(2), of(3)};
}

constexpr std::size_t kSlowWords = [] {
  std::size_t words = 0;
  for (std::size_t i = 0; i < kScales.size(); ++i)
    words += IsFast(kSignalTable[i].signal) ? 0 : kScales[i].words;
  return words;
}();

/// It reaches past both ends of the sensor's range, so that an impossible reading stays one.
Scale PressureScale(const Profile& profile) {
  return {-0.1 * profile.sensor.full_scale_pa, profile.sensor.full_scale_pa / 50'000, 1};
}

/// Calls visit(index) for each row of the signal table, as a constant, so that its accessors are inlined.
[[gnu::always_inline, gnu::flatten]] inline void ForEachSignal(const auto& visit) {
  [&]<std::size_t... kIndex>(std::index_sequence<kIndex...>) {
    (visit(std::integral_constant<std::size_t, kIndex>()), ...);
  }
  (std::make_index_sequence<kSignalTable.size()>());
}

Tape EmptyTape(const Profile& profile) {
  Tape tape;
  const Scale pressure = PressureScale(profile);
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    tape.fast.columns.push_back({profile.WheelName(wheel) + "_kPa", pressure.lowest / 1e3,
                                 pressure.step / 1e3, 1, profile.SensorWheel(wheel) != wheel});
  }
  const auto column = [](Signal signal) {
    const SignalRow& row = RowOf(signal);
    const Scale& scale = kScales[static_cast<std::size_t>(signal)];
    std::string heading(row.name);
    if (!row.unit.empty()) heading += '_';
    for (const char letter : row.unit) heading += letter == '/' ? 'p' : letter;
    return Tape::Column{heading, scale.lowest, scale.step, scale.words};
  };
  std::ranges::transform(kFastSignals, std::back_inserter(tape.fast.columns), column);
  for (const SignalRow& row : kSignalTable) {
    if (!IsFast(row.signal)) tape.slow.columns.push_back(column(row.signal));
  }
  return tape;
}

}  // namespace

std::uint16_t* Recorder::Ring::Append(std::int64_t time_ns) {
  std::uint16_t* row = &words_[next_ * width_];
  next_ = next_ + 1 == rows_ ? 0 : next_ + 1;
  count_ = std::min(count_ + 1, rows_);
  last_ns_ = time_ns / 1000 * 1000;
  const auto time_us = static_cast<std::uint32_t>(time_ns / 1000);
  row[0] = time_us >> 16;
  row[1] = time_us;
  return row + 2;
}

void Recorder::Ring::CopyTo(Tape::Track& track, std::int64_t start_ns) const {
  if (!track.times_ns.empty()) start_ns = track.times_ns.back() + 1;
  const auto row_at = [&](std::size_t age) { return &words_[(next_ + rows_ - 1 - age) % rows_ * width_]; };
  const auto time_ns = [&](std::size_t age) {
    const std::uint32_t time_us = std::uint32_t{row_at(age)[0]} << 16 | row_at(age)[1];
    return last_ns_ - 1000 * std::int64_t{static_cast<std::uint32_t>(last_ns_ / 1000) - time_us};
  };
  std::size_t wanted = 0;
  while (wanted < count_ && time_ns(wanted) >= start_ns) ++wanted;
  while (wanted-- > 0) {
    track.times_ns.push_back(time_ns(wanted));
    track.words.insert(track.words.end(), row_at(wanted) + 2, row_at(wanted) + width_);
  }
}

inline void Recorder::Mean::Add(FourFloats values) {
  const FourInts is_number = values >= -std::numeric_limits<float>::infinity();
  sum += is_number ? values : FourFloats{};
  count += is_number ? FourFloats{} + 1 : FourFloats{};
}

inline void Recorder::Mean::Write(FourFloats lowest, FourFloats per_step, std::uint16_t* out) {
  using Words = std::uint16_t __attribute__((vector_size(8)));
  FourFloats code = (sum / count - lowest) * per_step + 0.5F;
  code = Lesser(code > 0 ? code : FourFloats{}, FourFloats{} + 0xfffe);
  code = count > 0 ? code : FourFloats{} + 0xffff;
  StoreFour(__builtin_convertvector(__builtin_convertvector(code, FourInts), Words), out);
  *this = {};
}

Recorder::Recorder(const Profile& profile, IncidentSink& sink)
    : profile_(profile),
      sink_(sink),
      wheel_count_(profile.WheelCount()),
      lowest_pa_(PressureScale(profile).lowest),
      per_step_pa_(1 / PressureScale(profile).step),
      fast_(kRingS / kFastPeriodS, profile.WheelCount() + kFastSignals.size()),
      slow_(kRingS * 1'000'000'000 / kSlowPeriodNs, kSlowWords) {}

STRUTD_HOT void Recorder::Add(const Sample& sample, double period_s) {
  if (!IsRecordable(sample.time_ns)) return;
  // Unsigned, so that a clock that went back is a long gap too.
  const std::uint64_t step_ns =
      static_cast<std::uint64_t>(sample.time_ns) - static_cast<std::uint64_t>(last_ns_);
  if (step_ns > static_cast<std::uint64_t>(1e9 * kFastPeriodS)) {
    CloseGroup();
    if (step_ns > kLongestGapNs) StartAnew(sample.time_ns);
  }
  if (group_size_++ == 0) group_start_ns_ = sample.time_ns;
  last_ns_ = sample.time_ns;
  fast_.FetchNextRow();
  if (sample.time_ns - last_slow_ns_ >= kSlowPeriodNs * 3 / 4) slow_.FetchNextRow();
  for (std::size_t wheel = 0; wheel < wheel_count_; wheel += kFourLanes) {
    const std::size_t first = std::min(wheel, wheel_count_ - kFourLanes);
    pressures_[wheel / kFourLanes].Add(LoadFour<FourFloats>(&sample.pressure_pa[first]));
  }
  FourFloats motion{};
  ForEachSignal([&](auto index) {
    constexpr SignalRow kRow = kSignalTable[index];
    constexpr SignalAccess kAccess = kRow.access;
    const double value = kAccess.get(sample);
    if constexpr (IsFast(kRow.signal)) {
      constexpr auto kPlace = std::ranges::find(kFastSignals, kRow.signal) - kFastSignals.begin();
      motion[kPlace] = value;
    } else if (!std::isnan(value)) {
      kAccess.set(slow_values_, value);
    }
  });
  motion_.Add(motion);
  // A rate that was measured as 50.1 Hz is not halved.
  if (group_size_ * period_s > 0.99 * kFastPeriodS) CloseGroup();
}

[[gnu::noinline]] void Recorder::StartAnew(std::int64_t time_ns) {
  Save(/*open=*/false);
  incident_.reset();
  fast_.Clear();
  slow_.Clear();
  last_slow_ns_ = time_ns - kSlowPeriodNs;
}

STRUTD_HOT void Recorder::CloseGroup() {
  if (group_size_ == 0) return;
  const std::int64_t time_ns = group_start_ns_ + (last_ns_ - group_start_ns_) / 2;
  std::uint16_t* out = fast_.Append(time_ns);
  group_size_ = 0;
  for (std::size_t wheel = 0; wheel < wheel_count_; wheel += kFourLanes) {
    pressures_[wheel / kFourLanes].Write(FourFloats{} + lowest_pa_, FourFloats{} + per_step_pa_,
                                         out + std::min(wheel, wheel_count_ - kFourLanes));
  }
  constexpr FourFloats kLowest = OfFastSignals([](const Scale& scale) { return scale.lowest; });
  constexpr FourFloats kPerStep = OfFastSignals([](const Scale& scale) { return 1 / scale.step; });
  motion_.Write(kLowest, kPerStep, out + wheel_count_);
  if (time_ns - last_slow_ns_ >= kSlowPeriodNs) {
    last_slow_ns_ = time_ns;
    out = slow_.Append(time_ns);
    ForEachSignal([&](auto index) {
      constexpr auto kGet = kSignalTable[index].access.get;
      if constexpr (!IsFast(kSignalTable[index].signal)) out = kScales[index].Write(kGet(slow_values_), out);
    });
    slow_values_ = {};
  }
  if (incident_) ExtendIncident(time_ns);
}

[[gnu::noinline]] void Recorder::ExtendIncident(std::int64_t time_ns) {
  fast_.CopyTo(incident_->tape.fast, incident_->trigger.time_ns - kBeforeNs);
  slow_.CopyTo(incident_->tape.slow, incident_->trigger.time_ns - kBeforeNs - kSlowPeriodNs);
  if (time_ns < incident_->end_ns) return;
  Save(/*open=*/false);
  incident_.reset();
}

void Recorder::OnEvent(const Event& event) {
  if (!IsTrigger(event.kind) || !IsRecordable(event.time_ns)) return;
  if (incident_ && event.time_ns + kAfterNs > incident_->trigger.time_ns + kLongestNs) {
    Save(/*open=*/false);
    incident_.reset();
  }
  if (!incident_) {
    incident_ = std::make_unique<Incident>(
        Incident{.trigger = event, .gravest = event, .end_ns = event.time_ns, .tape = EmptyTape(profile_)});
    fast_.CopyTo(incident_->tape.fast, event.time_ns - kBeforeNs);
    slow_.CopyTo(incident_->tape.slow, event.time_ns - kBeforeNs - kSlowPeriodNs);
  }
  if (event.kind == EventKind::kOverturned) incident_->gravest = event;
  incident_->end_ns = std::max(incident_->end_ns, event.time_ns + kAfterNs);
  Save(/*open=*/true);
}

void Recorder::Pause() {
  CloseGroup();
  Save(/*open=*/false);
}

void Recorder::Save(bool open) {
  if (!incident_ || incident_->tape.fast.times_ns.empty()) return;
  incident_->open = open;
  sink_.OnIncident(*incident_);
}

}  // namespace strutd::survey
