#include "core/calibrate/drive_log.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <limits>

#include "core/pipeline/limits.h"
#include "core/signals/signal_table.h"

namespace strutd::calibrate {
namespace {

constexpr std::int64_t kSliceNs = 1'000'000'000;
constexpr std::array<double, 4> kSliceWeights = {1.0 / 6, 2.0 / 6, 2.0 / 6, 1.0 / 6};
constexpr std::size_t kFewestBlocks = 8;  // A bucket shakes a standing truck for less.
constexpr std::size_t kMostBlocks = 12 * 3600;
constexpr double kRollingMps = 0.8;  // Slower, the seals may stick.
constexpr double kShakenShare =
    0.01;  // Without a speed: the range of a strut's pressure in a second of driving.
constexpr double kSeatedRad = 0.02;

struct Spread {
  double sum = 0;
  double count = 0;
  double lowest = std::numeric_limits<double>::infinity();
  double highest = -std::numeric_limits<double>::infinity();

  void Add(double value) {
    sum += value;
    ++count;
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }
  [[nodiscard]] double Mean() const { return count > 0 ? sum / count : kMissing; }
};

/// One second of a log.
struct Slice {
  std::array<Spread, kMaxWheels> pressure_pa;
  std::array<Spread, kSignalTable.size()> signals;
  bool out_of_range = false;

  [[nodiscard]] const Spread& Of(Signal signal) const { return signals[static_cast<std::size_t>(signal)]; }

  void Add(const Profile& profile, const Sample& sample) {
    for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
      const double reading_pa = sample.pressure_pa[profile.SensorWheel(wheel)];
      if (std::isnan(reading_pa)) continue;
      out_of_range |=
          reading_pa <= 0 || reading_pa >= kSaturatedShareOfFullScale * profile.sensor.full_scale_pa;
      const SensorCorrection& correction = profile.corrections[profile.SensorWheel(wheel)];
      pressure_pa[wheel].Add(correction.gain * reading_pa + correction.offset_pa + profile.SensorZeroPa());
    }
    for (const SignalRow& row : kSignalTable) {
      const double value = row.access.get(sample);
      if (value >= row.min && value <= row.max) signals[static_cast<std::size_t>(row.signal)].Add(value);
    }
  }

  [[nodiscard]] bool Drives(const Profile& profile) const {
    if (Of(Signal::kBodyAngle).highest > kSeatedRad || Of(Signal::kBodyUp).highest > 0) return false;
    if (Of(Signal::kSpeed).count > 0) return Of(Signal::kSpeed).lowest > kRollingMps;
    return std::ranges::any_of(pressure_pa, [&](const Spread& spread) {
      return spread.highest - spread.lowest > kShakenShare * spread.Mean() + 6 * profile.sensor.noise_pa;
    });
  }
};

DriveBlock BlockOf(const Profile& profile, const std::deque<Slice>& slices) {
  const auto blend = [&](auto value_of) {
    double sum = 0;
    for (std::size_t index = 0; index < slices.size(); ++index)
      sum += kSliceWeights[index] * value_of(slices[index]);
    return sum;
  };
  const auto mean = [&](Signal signal) {
    return blend([signal](const Slice& slice) { return slice.Of(signal).Mean(); });
  };
  const auto gain_per_s = [&](Signal signal) {
    return (slices[3].Of(signal).Mean() + slices[2].Of(signal).Mean() - slices[1].Of(signal).Mean() -
            slices[0].Of(signal).Mean()) /
           4;
  };
  DriveBlock block{{},
                   {},
                   mean(Signal::kSpeed),
                   mean(Signal::kAccelX),
                   mean(Signal::kLateral),
                   mean(Signal::kAccelZ),
                   mean(Signal::kYawRate),
                   gain_per_s(Signal::kSpeed),
                   gain_per_s(Signal::kYawRate)};
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel) {
    block.pressure_pa.push_back(
        blend([wheel](const Slice& slice) { return slice.pressure_pa[wheel].Mean(); }));
    block.lowest_pa.push_back(block.pressure_pa.back());
    for (const Slice& slice : slices)
      block.lowest_pa.back() = std::min(block.lowest_pa.back(), slice.pressure_pa[wheel].lowest);
  }
  return block;
}

}  // namespace

std::vector<DriveLeg> ReadDriveLegs(const Profile& profile, SampleReader& recording) {
  std::vector<DriveLeg> legs(1);
  std::deque<Slice> slices;
  std::size_t block_count = 0;
  const auto end_leg = [&] {
    slices.clear();
    if (legs.back().size() >= kFewestBlocks) legs.emplace_back();
    legs.back().clear();
  };
  Slice slice;
  std::int64_t slice_number = 0;
  for (Sample sample; block_count < kMostBlocks && recording.Next(sample); slice.Add(profile, sample)) {
    const std::int64_t number = sample.time_ns / kSliceNs;
    if (number == slice_number) continue;
    // The load may have changed in a gap of more than a few seconds.
    const std::int64_t step = number - std::exchange(slice_number, number);
    if (!slice.Drives(profile) || step < 0 || step > 5) {
      end_leg();
    } else if (slice.out_of_range || step > 1) {
      slices.clear();
    } else if (slices.push_back(slice); slices.size() == kSliceWeights.size()) {
      DriveBlock block = BlockOf(profile, slices);
      if (std::ranges::none_of(block.pressure_pa,
                               [](double pressure_pa) { return std::isnan(pressure_pa); })) {
        legs.back().push_back(std::move(block));
        ++block_count;
      }
      slices.pop_front();
    }
    slice = {};
  }
  end_leg();
  legs.pop_back();
  return legs;
}

}  // namespace strutd::calibrate
