#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <vector>

#include "core/estimate/estimator.h"

namespace strutd {

/// A point of the even grid on which estimators run.
struct GridPoint {
  enum class Kind : std::uint8_t {
    kMadeUp,  ///< It only fills a gap, and has no time.
    kHeld,    ///< The feed left it out as unchanged.
    kSample,
  };
  std::int64_t time_ns = 0;
  Kind kind = Kind::kMadeUp;
};

/// Holds each sample's time, inputs and flags until the estimator describes its instant, `lag` samples later.
class LookaheadQueue {
 public:
  LookaheadQueue(std::size_t wheel_count, int lag_samples)
      : width_((wheel_count + kBlock - 1) / kBlock * kBlock),
        slots_(lag_samples + 1),
        pressures_pa_(slots_.size() * width_),
        flags_(slots_.size() * width_) {}

  /// Stores `newest`, whose time is absent if it only fills a gap, and writes the sample `lag` before it to
  /// `out`. True if that one is real, and so is owed an estimate.
  bool Exchange(std::optional<std::int64_t> time_ns, const EstimatorInput& newest, Estimate& out) {
    return Shift(time_ns ? GridPoint{*time_ns, GridPoint::Kind::kSample} : GridPoint{}, newest, out) ==
           GridPoint::Kind::kSample;
  }

  /// As Exchange(), for any kind of point.
  GridPoint::Kind Shift(const GridPoint& point, const EstimatorInput& newest, Estimate& out) {
    Slot& stored = slots_[next_];
    // Wheel flags are nearly always clear, and are then not copied.
    if (newest.any_flags != 0) Copy(newest.flags.data(), &flags_[next_ * width_]);
    Copy(newest.pressure_pa.data(), &pressures_pa_[next_ * width_]);
    stored = {point.time_ns,    newest.temperature_c, newest.speed_mps, newest.lateral_mps2,
              newest.any_flags, point.kind,           newest.auxiliary};

    next_ = next_ + 1 == slots_.size() ? 0 : next_ + 1;
    const Slot& due = slots_[next_];
    out.time_ns = due.time_ns;
    out.temperature_c = due.temperature_c;
    out.vehicle_speed_mps = due.speed_mps;
    out.lateral_mps2 = due.lateral_mps2;
    out.auxiliary = due.auxiliary;
    Copy(&pressures_pa_[next_ * width_], out.pressure_pa.data());
    Copy(due.flags != 0 ? &flags_[next_ * width_] : kNoFlags.data(), out.wheel_flags.data());
    return due.kind;
  }

  /// Fills the queue as if `first` had always been the input.
  void Reset(const EstimatorInput& first, Estimate& scratch) {
    for (std::size_t slot = 0; slot < slots_.size(); ++slot) Exchange(std::nullopt, first, scratch);
  }

  void MapMemory(MemoryMap& map) const {
    map.Add(slots_);
    map.Add(pressures_pa_);
  }

 private:
  /// Copies of a fixed size compile to a few moves.
  static constexpr std::size_t kBlock = 8;
  static constexpr WheelFlags kNoFlags{};

  struct Slot {
    std::int64_t time_ns = 0;
    float temperature_c = 0;
    float speed_mps = kMissing;
    float lateral_mps2 = kMissing;
    Flags flags = 0;
    GridPoint::Kind kind = GridPoint::Kind::kMadeUp;
    AuxiliaryInputs auxiliary{};
  };

  template <typename T>
  void Copy(const T* from, T* to) const {
    std::memcpy(to, from, kBlock * sizeof(T));
    if (width_ > kBlock) [[unlikely]]
      std::memcpy(to + kBlock, from + kBlock, (width_ - kBlock) * sizeof(T));
  }

  std::size_t width_;
  std::size_t next_ = 0;
  std::vector<Slot> slots_;
  std::vector<float> pressures_pa_;
  std::vector<Flags> flags_;
};

}  // namespace strutd
