#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "core/estimate/sample.h"
#include "core/signals/signal_table.h"

namespace strutd {

/// The optional inputs, each as its last reading within range, for as long as kSignalTable lets that stand.
class HeldSignals {
 public:
  /// Takes the readings of `sample`. The result has no pressures.
  const Sample& Update(const Sample& sample) {
    // A clock that is set back ages the readings too.
    const double time_s = 1e-9 * static_cast<double>(sample.time_ns);
    now_s_ += std::abs(time_s - std::exchange(last_time_s_, time_s));
    // Unrolled, so that each row's limits and accessors are constants.
    [&]<std::size_t... kRows>(std::index_sequence<kRows...>) { (Read<kRows>(sample), ...); }
    (std::make_index_sequence<kSignalTable.size()>());
    if (now_s_ >= next_expiry_s_) Expire();
    return held_;
  }

 private:
  template <std::size_t kIndex>
  void Read(const Sample& sample) {
    constexpr SignalRow kRow = kSignalTable[kIndex];
    const double reading = kRow.access.get(sample);
    if (std::isnan(reading) || reading < kRow.min || reading > kRow.max) return;
    kRow.access.set(held_, reading);
    read_at_s_[kIndex] = now_s_;
  }

  [[gnu::noinline]] void Expire() {
    // No reading that is yet to come expires sooner.
    constexpr double kShortestHoldS = std::ranges::min(kSignalTable, {}, &SignalRow::hold_s).hold_s;
    next_expiry_s_ = now_s_ + kShortestHoldS;
    for (std::size_t index = 0; const SignalRow& row : kSignalTable) {
      const double read_at_s = read_at_s_[index++];
      if (now_s_ - read_at_s > row.hold_s) {
        row.access.set(held_, kMissing);
      } else {
        next_expiry_s_ = std::min(next_expiry_s_, read_at_s + row.hold_s);
      }
    }
  }

  Sample held_;
  double last_time_s_ = 0;
  double now_s_ = 0;
  double next_expiry_s_ = 0;
  std::array<double, kSignalTable.size()> read_at_s_{};
};

}  // namespace strutd
