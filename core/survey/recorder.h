#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/model/profile.h"
#include "core/monitor/records.h"
#include "core/signals/signal_table.h"
#include "core/survey/tape.h"
#include "core/vector_code.h"

namespace strutd::survey {

struct Incident {
  Event trigger;            ///< The first.
  Event gravest;            ///< An overturn, if one followed; else the first.
  std::int64_t end_ns = 0;  ///< Where the tape should end.
  bool open = true;         ///< Samples are still being added.
  Tape tape;
};

class IncidentSink {
 public:
  virtual ~IncidentSink() = default;
  /// Called at each trigger, at a silence and at the end, each time with all that there is so far.
  virtual void OnIncident(const Incident& incident) = 0;
};

/// Keeps a vehicle's last inputs in a ring, and saves them round an event. Faster samples are averaged in
/// groups, down to 50 Hz or less. It allocates only during an incident.
class Recorder {
 public:
  static constexpr std::int64_t kBeforeNs = 30'000'000'000;
  static constexpr std::int64_t kAfterNs = 10'000'000'000;
  /// Further triggers prolong an incident, up to this long after its first.
  static constexpr std::int64_t kLongestNs = 90'000'000'000;

  [[nodiscard]] static bool IsTrigger(EventKind kind) {
    return kind == EventKind::kRolloverWarning || kind == EventKind::kUnsafeTip ||
           kind == EventKind::kOverturned;
  }

  /// `profile` is a truck's. Both must outlive this.
  Recorder(const Profile& profile, IncidentSink& sink);

  /// Takes the samples that the pipeline accepted, and their nominal period.
  void Add(const Sample& sample, double period_s);
  void OnEvent(const Event& event);
  /// Saves what there is. If more samples come, the incident goes on.
  void Pause();

 private:
  /// Rows of one width, each after its time in 32 bits.
  class Ring {
   public:
    Ring(std::size_t rows, std::size_t words) : rows_(rows), width_(words + 2), words_(rows_ * width_) {}
    /// The words of a new row.
    std::uint16_t* Append(std::int64_t time_ns);
    /// Adds the rows from `start_ns` on that `track` lacks.
    void CopyTo(Tape::Track& track, std::int64_t start_ns) const;
    void Clear() { count_ = next_ = 0; }
    /// In a large fleet, the next row has long left the cache.
    void FetchNextRow() const { __builtin_prefetch(words_.data() + (next_ + 1) * width_ - 1); }

   private:
    std::size_t rows_;
    std::size_t width_;
    std::size_t count_ = 0;
    std::size_t next_ = 0;
    std::int64_t last_ns_ = 0;
    std::vector<std::uint16_t> words_;
  };

  /// Of four inputs at once, leaving out the readings that are missing.
  struct Mean {
    void Add(FourFloats values);
    /// Writes four codes, as Scale does, and starts again.
    void Write(FourFloats lowest, FourFloats per_step, std::uint16_t* out);

    FourFloats sum{};
    FourFloats count{};
  };

  void StartAnew(std::int64_t time_ns);
  void ExtendIncident(std::int64_t time_ns);
  void CloseGroup();
  void Save(bool open);

  const Profile& profile_;
  IncidentSink& sink_;
  std::size_t wheel_count_;

  // The group of samples that makes the next row.
  int group_size_ = 0;
  std::int64_t group_start_ns_ = 0;
  std::int64_t last_ns_ = 0;
  std::int64_t last_slow_ns_ = 0;
  float lowest_pa_;
  float per_step_pa_;
  Ring fast_;
  Ring slow_;
  std::unique_ptr<Incident> incident_;
  Sample slow_values_;  ///< The latest since the last slow row.
  Mean motion_;
  /// The last in use overlaps the one before, unless the wheels come in fours.
  std::array<Mean, kMaxWheels / kFourLanes> pressures_;
};

}  // namespace strutd::survey
