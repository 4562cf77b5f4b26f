#pragma once

#include <array>
#include <cstdint>

#include "core/monitor/moment.h"

namespace strutd::monitor {

/// Holds the filter's surplus mass twice over: smoothed, to follow buckets and tipping, and as a long mean
/// while the truck moves. Only the second is free of the seals' friction. Neither is tared.
class Weigher {
 public:
  /// Takes every moment.
  void Smooth(const Moment& now);
  /// Takes a long interval in which the load has stayed the same.
  void Weigh(const Moment& now, const Interval& interval);

  /// The load has changed: forgets the mean.
  void Reweigh() { weighed_s_ = 0; }
  void Restart() { smoothed_s_ = 0; }

  /// Whether the quick weight has had time to form since a start.
  [[nodiscard]] bool IsReady(bool bouncing) const;
  [[nodiscard]] float QuickKg() const { return quick_kg_; }
  /// The mean if there is one, or else the quick weight.
  [[nodiscard]] float BestKg() const { return weighed_s_ > 0 ? mean_kg_ : quick_kg_; }
  /// How much moving time the mean stands on.
  [[nodiscard]] float WeighedS() const { return weighed_s_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(smoothed_s_, half_smoothed_kg_, quick_kg_, mean_kg_, weighed_s_);
  }

 private:
  float smoothed_s_ = 0;
  float half_smoothed_kg_ = 0;
  float quick_kg_ = 0;
  float mean_kg_ = 0;
  float weighed_s_ = 0;
};

/// What the truck weighs beyond its profile with nothing in its body. Carry-back comes and goes with each
/// tip, while fuel, mud and the sensors' drift stay, so the tare is the lightest of the last few empty runs.
class Tare {
 public:
  explicit Tare(const Profile& profile);

  /// Takes the weight of the empty run under way, once it is good enough.
  void Update(const Weigher& weigher);
  /// A load has been tipped, and the next empty run begins.
  void NextRun();

  [[nodiscard]] float Kg() const { return tare_kg_; }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(runs_kg_, run_, tare_kg_);
  }

 private:
  float empty_kg_;
  /// About a quarter of a shift. Until it is weighed, the run before the first load counts as the profile's.
  std::array<float, 6> runs_kg_;
  std::uint32_t run_ = 0;
  float tare_kg_ = 0;
};

}  // namespace strutd::monitor
