#pragma once

#include <cstdint>

namespace strutd::can {

/// A sample's number, and a time at which it was seen: a timestamp, or a datagram's arrival.
struct Sighting {
  std::int64_t index = 0;
  std::int64_t time_ns = 0;
};

/// The straight line from sample number to time that a truck's clock follows. Queues only ever delay a frame,
/// so the line goes through the earliest sighting of each second, and its slope follows the clock's drift.
class ClockLine {
 public:
  /// The furthest that a truck's rate may be from the nominal one and count as drift.
  static constexpr double kMaxDrift = 0.03;

  explicit ClockLine(double rate_hz);

  /// The first sighting places the line.
  void Observe(Sighting sighting);
  /// Keeps the slope.
  void MoveTo(Sighting sighting) {
    anchor_ = sighting;
    window_open_ = false;
  }

  [[nodiscard]] bool Placed() const { return placed_; }
  [[nodiscard]] double PeriodNs() const { return period_ns_; }
  [[nodiscard]] double LatenessNs(Sighting sighting) const {
    return static_cast<double>(sighting.time_ns - anchor_.time_ns) -
           static_cast<double>(sighting.index - anchor_.index) * period_ns_;
  }

  /// The rate of the last few seconds if it has been too far from the nominal one to follow; otherwise 0.
  [[nodiscard]] double UnexpectedRateHz() const;
  /// Whether the last second kept to the line.
  [[nodiscard]] bool IsSteady() const { return steps_in_a_row_ == 0; }

 private:
  void CloseWindow();

  double nominal_period_ns_;
  double period_ns_;
  std::int64_t window_samples_;
  bool placed_ = false;
  Sighting anchor_;

  bool window_open_ = false;
  Sighting window_first_;
  Sighting window_earliest_;
  double least_lateness_ns_ = 0;
  int windows_ = 0;
  int steps_in_a_row_ = 0;
  double stepped_period_ns_ = 0;
};

/// Notices within about a second that a live truck has gone to a much lower rate than its profile's, or back.
/// A higher one is not followed, since that is what a backlog or a fast replay looks like.
class RateWatch {
 public:
  explicit RateWatch(double nominal_hz) : nominal_hz_(nominal_hz), rate_hz_(nominal_hz) {}

  /// True if RateHz() has changed.
  bool Observe(Sighting sighting);

  [[nodiscard]] double RateHz() const { return rate_hz_; }
  [[nodiscard]] bool IsNominal() const { return rate_hz_ == nominal_hz_; }

 private:
  double nominal_hz_;
  double rate_hz_;
  double suspected_hz_ = 0;
  // The block of sightings in hand.
  int sightings_ = 0;
  Sighting first_;
  Sighting last_;
  std::int64_t longest_step_ns_ = 0;
};

/// Gives samples evenly spaced, rising times that stay near a ClockLine, however that line jumps.
class EvenClock {
 public:
  /// Catching up with the line changes a step by at most this share of the period.
  static constexpr double kMaxSlew = 0.005;

  /// Time never goes back, so when the line does, the clock is left with a lead. It sheds that slowly if
  /// `sheds_lead`, as it must to stay near the present.
  explicit EvenClock(bool sheds_lead) : sheds_lead_(sheds_lead) {}

  void Start(Sighting first) { last_ = first; }

  /// `index` is not below that of Start(), and rises from call to call.
  [[nodiscard]] std::int64_t TimeNs(std::int64_t index, const ClockLine& line);

 private:
  bool sheds_lead_;
  Sighting last_;
  double lead_ns_ = 0;
};

}  // namespace strutd::can
