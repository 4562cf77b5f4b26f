#pragma once

#include <functional>
#include <random>
#include <string>
#include <vector>

#include "tests/core/recorded_drive.h"

// The ways in which a feed spoils a drive, each for any rate.
namespace strutd::test {

using Rows = std::vector<RecordedDrive::Row>;

/// Every `stride`-th row from `from` to before `to`.
inline Rows Every(const Rows& rows, std::size_t stride, std::size_t from = 0, std::size_t to = SIZE_MAX) {
  Rows kept;
  for (std::size_t row = from; row < std::min(to, rows.size()); row += stride) kept.push_back(rows[row]);
  return kept;
}

struct Feed {
  Rows rows;
  double rate_hz;
  std::size_t wheels;
  std::mt19937 random;

  [[nodiscard]] bool Chance(double share) { return static_cast<double>(random()) < share * 4294967296.0; }
  [[nodiscard]] std::size_t RowsIn(double duration_s) const {
    return std::max<std::size_t>(1, std::lround(duration_s * rate_hz));
  }

  /// Says for each row in turn whether it is lost. The first never is.
  using Pattern = std::function<bool(std::size_t row)>;

  Pattern Random(double share) {
    return [this, share](std::size_t) { return Chance(share); };
  }
  /// In stretches of this length, with as much again unharmed between them.
  Pattern Alternate(double stretch_s) const {
    return [rows = RowsIn(stretch_s)](std::size_t row) { return row / rows % 2 == 0 && row % 2 == 1; };
  }
  /// Half of the time, in bursts of this mean length.
  Pattern Bursts(double mean_s) {
    return [this, end = std::min(0.5, 1 / (mean_s * rate_hz)), lost = false](std::size_t) mutable {
      return lost ^= Chance(end);
    };
  }

  void LoseRows(const Pattern& lost) {
    Rows kept;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (row == 0 || !lost(row)) kept.push_back(rows[row]);
    }
    rows = std::move(kept);
  }
  void LoseCells(std::size_t wheel, const Pattern& lost) {
    for (std::size_t row = 1; row < rows.size(); ++row) {
      if (lost(row)) rows[row].pressure_pa[wheel] = kMissing;
    }
  }
  /// Repeats the wheel's readings of a slower clock, which is `phase` of its period ahead.
  void Hold(std::size_t wheel, double rows_a_reading, double phase = 0) {
    const auto tick = [=](std::size_t row) {
      return std::floor(static_cast<double>(row) / rows_a_reading + phase);
    };
    for (std::size_t row = 1; row < rows.size(); ++row) {
      if (tick(row) == tick(row - 1)) rows[row].pressure_pa[wheel] = rows[row - 1].pressure_pa[wheel];
    }
  }
  void HoldAll(double rows_a_reading) {
    for (std::size_t wheel = 0; wheel < wheels; ++wheel) Hold(wheel, rows_a_reading);
  }
  void Coarsen(float step_pa) {
    for (auto& row : rows) {
      for (float& pressure_pa : row.pressure_pa) pressure_pa = step_pa * std::round(pressure_pa / step_pa);
    }
  }
  /// Leaves out each cell, or else repeats it, until it has moved by the dead band, and each row with no
  /// change.
  void SendOnChange(float band_pa, bool blank) {
    Rows kept = {rows.front()};
    WheelValues sent_pa = rows.front().pressure_pa;
    for (RecordedDrive::Row row : rows) {
      bool changed = false;
      for (std::size_t wheel = 0; wheel < wheels; ++wheel) {
        const bool moved = std::abs(row.pressure_pa[wheel] - sent_pa[wheel]) > band_pa;
        if (moved) sent_pa[wheel] = row.pressure_pa[wheel];
        row.pressure_pa[wheel] = moved || !blank ? sent_pa[wheel] : kMissing;
        changed = changed || moved;
      }
      if (changed) kept.push_back(row);
    }
    rows = std::move(kept);
  }
};

struct Damage {
  std::string name;
  std::function<void(Feed&)> apply;
};

inline std::vector<Damage> Damages() {
  const auto any_wheel = [](Feed& feed) { return feed.random() % feed.wheels; };
  return {
      {"none", [](Feed&) {}},
      {"20 % of rows", [](Feed& feed) { feed.LoseRows(feed.Random(0.2)); }},
      {"50 % of rows", [](Feed& feed) { feed.LoseRows(feed.Random(0.5)); }},
      {"alternate rows at times", [](Feed& feed) { feed.LoseRows(feed.Alternate(0.4)); }},
      {"alternate rows", [](Feed& feed) { feed.LoseRows(feed.Alternate(1e3)); }},
      {"short bursts of rows", [](Feed& feed) { feed.LoseRows(feed.Bursts(0.02)); }},
      {"long bursts of rows", [](Feed& feed) { feed.LoseRows(feed.Bursts(0.15)); }},
      {"50 % of cells",
       [](Feed& feed) {
         for (std::size_t wheel = 0; wheel < feed.wheels; ++wheel) feed.LoseCells(wheel, feed.Random(0.5));
       }},
      {"alternate cells of a wheel",
       [=](Feed& feed) { feed.LoseCells(any_wheel(feed), feed.Alternate(1e3)); }},
      {"bursts of a wheel", [=](Feed& feed) { feed.LoseCells(any_wheel(feed), feed.Bursts(0.1)); }},
      {"a wheel at 10 Hz",
       [=](Feed& feed) {
         feed.LoseCells(any_wheel(feed), [&](std::size_t row) { return row % feed.RowsIn(0.1) != 0; });
       }},
      {"held for two rows", [](Feed& feed) { feed.HoldAll(2); }},
      {"held for 3.6 rows", [](Feed& feed) { feed.HoldAll(3.6); }},
      {"held at 10 Hz", [](Feed& feed) { feed.HoldAll(feed.rate_hz / 10); }},
      {"each wheel held on its own clock",
       [](Feed& feed) {
         for (std::size_t wheel = 0; wheel < feed.wheels; ++wheel)
           feed.Hold(wheel, feed.rate_hz / 20, 0.23 * wheel);
       }},
      {"held, and 20 % of rows",
       [](Feed& feed) {
         feed.HoldAll(feed.rate_hz / 10);
         feed.LoseRows(feed.Random(0.2));
       }},
      {"steps of 20 kPa", [](Feed& feed) { feed.Coarsen(2e4); }},
      {"steps of 1 bar", [](Feed& feed) { feed.Coarsen(1e5); }},
      {"steps of 1 bar, and 30 % of rows",
       [](Feed& feed) {
         feed.Coarsen(1e5);
         feed.LoseRows(feed.Random(0.3));
       }},
      {"rows on change", [](Feed& feed) { feed.SendOnChange(5e4, false); }},
      {"cells on change", [](Feed& feed) { feed.SendOnChange(2e4, true); }},
  };
}

}  // namespace strutd::test
