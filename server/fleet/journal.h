#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/fleet/completion.h"
#include "server/fleet/sample_run.h"
#include "server/fleet/vehicle_store.h"

namespace strutd::server {

/// One vehicle's dealings with the store: it loads the vehicle, holds each record until it can be saved with
/// the state that made it, and knows how far the disk has got.
class Journal {
 public:
  struct Loading {
    std::shared_ptr<Completion> wait;  ///< If set, ask again when it is done.
    std::optional<std::string> state;  ///< If set, it replaces what is in memory.
  };

  /// When a reply waits for its save. Samples race when they come so fast that even a quick disk is far
  /// behind.
  enum class Wait { kNever, kIfRacing, kAlways };

  /// With no store, nothing is loaded or saved.
  Journal(VehicleStore* store, const std::string& vehicle_id);

  /// Sees to it that the vehicle is as the store had it after serial number `since`. `now` is a fresh number.
  [[nodiscard]] Loading Load(const std::string& vehicle_id, std::uint64_t since, std::uint64_t now);
  /// Another node has taken the vehicle.
  [[nodiscard]] bool IsLost() const { return tenure_ && tenure_->lost; }

  void Add(const VehicleRecord& record) {
    records_.push_back(record);
    urgent_ = true;
  }
  /// The state has changed in a way that should not wait.
  void Hurry() { urgent_ = true; }
  void AddSamples(double duration_s) { unsaved_s_ += duration_s; }
  [[nodiscard]] bool IsDue(double interval_s) const { return urgent_ || unsaved_s_ >= stagger_ * interval_s; }
  [[nodiscard]] bool HasChanges() const { return urgent_ || unsaved_s_ > 0; }

  /// Hands the state and the records to the store. Returns what the reply should wait for, if anything.
  std::shared_ptr<Completion> Save(const std::shared_ptr<const VehicleInfo>& vehicle, std::string state,
                                   std::uint64_t last_sample, Wait wait);
  /// Lets a reply go that still waits for the store.
  void StopWaiting();

  /// The highest `last_sample` that is known to be on disk.
  [[nodiscard]] std::uint64_t SavedThroughSample();
  /// The numbers so far were another sender's.
  void ForgetSampleNumbers() { saved_ = oldest_ = newest_ = {}; }

 private:
  struct Mark {
    std::uint64_t serial = 0;
    std::uint64_t last_sample = 0;
  };
  struct PendingLoad;

  void NoteWhatIsSaved();

  bool urgent_ = false;
  double unsaved_s_ = 0;
  /// Shortens the first interval, so that trucks that start together do not all save together.
  double stagger_;
  // The last checkpoint that is on disk, and the oldest and the newest of those that may not be.
  Mark saved_;
  Mark oldest_;
  Mark newest_;

  VehicleStore* store_;
  std::shared_ptr<Tenure> tenure_;
  std::shared_ptr<PendingLoad> load_;
  std::uint64_t loaded_at_ = 0;
  std::vector<VehicleRecord> records_;
  std::uint64_t serial_ = 0;
  Clock::time_point saved_at_ = Clock::now();
  std::shared_ptr<Completion> awaited_;
  std::uint64_t awaited_serial_ = 0;
};

}  // namespace strutd::server
