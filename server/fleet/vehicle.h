#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "core/pipeline/pipeline.h"
#include "core/pipeline/thinning.h"
#include "server/fleet/kept_replies.h"
#include "server/fleet/subscribers.h"
#include "server/fleet/vehicle_request.h"
#include "server/fleet/vehicle_status.h"
#include "server/support/limits/quota.h"

namespace strutd::server {

struct FleetState;
using Clock = std::chrono::steady_clock;

/// A sender's bid for a vehicle.
struct Claim {
  std::uint64_t sender = 0;  ///< From FleetState::NewSender(): a later stream has a higher number.
  bool polite = false;       ///< Leaves the vehicle to a holder that is not silent.
  VehicleRequest request;
  // As in strutd.v1.VehicleSettings and SampleBatch.
  std::uint64_t sender_id = 0;
  std::uint64_t confirmed_sequence = 0;
  bool restart = false;
};

/// The part of a vehicle that lets its sender resume on another stream.
struct Exchange {
  explicit Exchange(std::atomic<std::size_t>& fleet_reply_bytes) : replies(fleet_reply_bytes) {}

  std::uint64_t sender_id = 0;
  std::uint64_t last_sequence = 0;
  KeptReplies replies;
  double rate_hz = 0;
  std::unique_ptr<Thinner> thinner;  ///< Of the replies; null at the full rate.
};

struct SampleRun {
  std::span<const Sample> samples;
  double period_s = 0;  ///< Nominal, or 0 for the profile's.
  bool backlog = false;
  bool end_of_recording = false;
  Clock::time_point arrival;
};

/// One vehicle's live state. It belongs to the thread of the sender that holds it. That thread takes the lock
/// for each batch and finds it free, unless another sender is taking over or the vehicle is expiring.
class Vehicle {
 public:
  Vehicle(FleetState& fleet, VehicleInfo info, Quota::Place place);

  [[nodiscard]] std::unique_lock<std::mutex> Lock() { return std::unique_lock(mutex_); }

  // These need the lock.

  /// Returns whether the claim resumes the previous sender's exchange. Throws Refusal, and then changes
  /// nothing.
  bool Take(const Claim& claim);
  [[nodiscard]] bool IsHeldBy(std::uint64_t sender) const { return holder_ == sender; }
  void Release(std::uint64_t sender);
  /// The fleet has dropped it; the id must be claimed anew.
  [[nodiscard]] bool IsExpired() const { return expired_; }

  /// Applies a reload, if there has been one. `results` gets the rows of a pipeline that this ends.
  void FollowConfig(PipelineSink* results);
  /// The samples must have the profile's wheel count. Returns how many were dropped as repeated or late.
  std::uint32_t Process(const SampleRun& run, PipelineSink* results);

  [[nodiscard]] const std::shared_ptr<const VehicleInfo>& Info() const { return status_.info; }
  [[nodiscard]] double PeriodS() const { return period_s_; }
  [[nodiscard]] Exchange& GetExchange() { return exchange_; }
  /// The state that its next batch will touch.
  [[nodiscard]] MemoryMap MapMemory() const;

  // These take the locks that they need.

  [[nodiscard]] VehicleStatus Status(const Config& config, Clock::time_point now) const;
  void Sweep(const Config& config, Clock::time_point now);
  /// Emits what is pending, and lets no sender go on.
  void Close();

 private:
  class Outlet;

  [[nodiscard]] double IdleS(Clock::time_point now) const;
  void Adopt(VehicleInfo info, bool restart, PipelineSink* results);
  void StartPipeline(double period_s);
  /// Emits the rows that were waiting for their look-ahead, and frees the pipeline.
  void EndPipeline(PipelineSink* results, bool end_of_recording);
  void FlushTaps();
  void CountTimeline();

  FleetState& fleet_;

  std::mutex mutex_;
  std::uint64_t holder_ = 0;
  std::uint64_t last_holder_ = 0;
  bool expired_ = false;
  bool backlog_ = false;
  bool watch_every_row_ = false;  ///< The last sample of the previous run gave no row for the status.
  std::uint64_t config_generation_ = 0;
  double period_s_ = 0;
  std::optional<Pipeline> pipeline_;  ///< Made with the first samples, whose rate it needs.
  TimelineCounters counted_;
  Taps taps_;
  Exchange exchange_;
  VehicleRequest request_;
  Quota::Place place_;

  // Changed under both locks, so either is enough to read them, and readers never wait for a batch.
  mutable std::mutex status_mutex_;
  Clock::time_point last_heard_ = Clock::now();
  bool ended_ = false;
  VehicleStatus status_;
};

}  // namespace strutd::server
