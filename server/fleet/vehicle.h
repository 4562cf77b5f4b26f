#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/annotated_mutex.h"
#include "core/pipeline/thinning.h"
#include "server/fleet/kept_replies.h"
#include "server/fleet/lanes.h"
#include "server/fleet/progress.h"
#include "server/support/limits/quota.h"

namespace strutd::server {

/// The part of a vehicle that lets its sender resume on another stream. It is not saved.
struct Exchange {
  explicit Exchange(std::atomic<std::size_t>& fleet_reply_bytes) : replies(fleet_reply_bytes) {}

  void Restart(std::uint64_t new_sender_id);

  std::uint64_t sender_id = 0;
  std::uint64_t last_sequence = 0;
  KeptReplies replies;
  double rate_hz = 0;
  // Of the replies; made when they are first needed.
  std::unique_ptr<Thinner> thinner;
  std::unique_ptr<Thinner> ahead_thinner;
};

/// One vehicle in memory: who sends it, under which settings, and when it is saved.
class Vehicle {
 public:
  struct Outcome {
    std::uint32_t dropped_samples = 0;  ///< Repeated or late, and given no row.
    std::shared_ptr<Completion> saved;  ///< If set, the samples must not be answered before it is done.
  };

  Vehicle(FleetState& fleet, StatusBoard& board, VehicleInfo info, Quota::Place place);

  /// The first step of a claim that was made at serial number `since`. If it returns something, repeat it
  /// when that is done. Throws Refusal as Take() does.
  [[nodiscard]] std::shared_ptr<Completion> Load(const Claim& claim, std::uint64_t since);
  /// Returns whether the claim resumes the previous sender's exchange. Throws Refusal, and then changes
  /// nothing.
  bool Take(const Claim& claim);
  [[nodiscard]] bool IsHeldBy(std::uint64_t sender) const { return holder_ == sender; }
  void Release(std::uint64_t sender);
  /// The fleet has dropped it; the id must be claimed anew.
  [[nodiscard]] bool IsGone() const { return gone_; }
  /// Another node has it.
  [[nodiscard]] bool IsLost() const { return findings_.journal.IsLost(); }

  /// Applies a reload, if there has been one. `results` gets the rows of a pipeline that this ends.
  void FollowConfig(PipelineSink* results);
  /// The samples must have the profile's wheel count.
  Outcome Process(const SampleRun& run, PipelineSink* results);

  /// Sees to a vehicle that has been without samples for `idle_s`.
  void Idle(const Config& config, double idle_s);
  /// Emits what is pending, saves, and lets no sender go on.
  void Close();

  [[nodiscard]] const std::shared_ptr<const VehicleInfo>& Info() const { return findings_.info; }
  [[nodiscard]] double PeriodS() const { return lanes_.PeriodS(); }
  [[nodiscard]] Exchange& GetExchange() { return exchange_; }
  [[nodiscard]] std::uint64_t LastSample() const { return progress_.LastSample(); }
  [[nodiscard]] std::uint64_t SavedThroughSample() { return findings_.journal.SavedThroughSample(); }
  [[nodiscard]] const Pipeline* History() const { return lanes_.History(); }
  [[nodiscard]] const auto& Watchers() const { return findings_.Watchers(); }

 private:
  void CheckClaim(const Claim& claim) const;
  void Restore(const std::string& state);
  void Adopt(VehicleInfo info, PipelineSink* results);
  std::uint32_t RunInOrder(const SampleRun& run, PipelineSink* results);
  std::shared_ptr<Completion> Save(Journal::Wait wait = Journal::Wait::kNever);
  void Leave();

  std::uint64_t holder_ = 0;
  std::uint64_t last_holder_ = 0;
  std::uint64_t config_generation_ = 0;
  double save_interval_s_ = 0;
  bool gone_ = false;
  bool silent_ = false;
  Progress progress_;
  Findings findings_;
  Lanes lanes_{findings_};
  Exchange exchange_;
  VehicleRequest request_;
  Quota::Place place_;
};

/// A vehicle belongs to the thread of the sender that holds it. That thread takes the lock for each batch and
/// finds it free, unless another sender is taking over or the vehicle is idle.
struct VehicleSlot {
  VehicleSlot(FleetState& fleet, VehicleInfo info, Quota::Place place)
      : vehicle(fleet, board, std::move(info), std::move(place)) {}

  StatusBoard board;
  Mutex mutex;
  Vehicle vehicle STRUTD_GUARDED_BY(mutex);
};

}  // namespace strutd::server
