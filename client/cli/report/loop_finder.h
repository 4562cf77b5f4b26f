#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace strutd::cli::report {

/// A loop needs consecutive samples, so thinning would destroy it. This keeps, at full rate, the stretch of a
/// recording in which one strut's pressure moves most.
class LoopFinder {
 public:
  struct Stretch {
    double start_s = 0;
    double end_s = 0;
    std::vector<float> pressure_pa;
    std::vector<float> values;  ///< Those of each sample, one sample after another.
  };

  explicit LoopFinder(std::size_t stretch_samples) : stretch_samples_(stretch_samples) {}

  void Add(double time_s, float pressure_pa, std::span<const float> values);
  /// Ends the current stretch, as at a gap or at the end of the recording.
  void Interrupt();

  [[nodiscard]] const Stretch& Liveliest() const { return liveliest_; }

 private:
  std::size_t stretch_samples_;
  Stretch current_;
  Stretch liveliest_;
  double liveliest_swing_pa2_ = -1;
};

}  // namespace strutd::cli::report
