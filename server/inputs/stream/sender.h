#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>

#include "server/fleet/fleet_state.h"
#include "server/inputs/stream/sample_batch.h"
#include "server/support/access/identity.h"
#include "strutd/v1/estimate.pb.h"

namespace strutd::server {

/// The vehicles of one Estimate stream: it takes them, runs their batches and lets them go.
class Sender {
 public:
  /// The circumstances of a batch.
  struct Context {
    const Identity& caller;
    const Config& config;
    Clock::time_point arrival;
  };

  explicit Sender(FleetState& fleet) : fleet_(fleet), serial_(fleet.NewSender()) {}
  Sender(const Sender&) = delete;
  Sender& operator=(const Sender&) = delete;
  ~Sender();

  /// Appends the batch's reply or fault to `response`, a serialised EstimateResponse.
  void Answer(const v1::SampleBatch& batch, const Context& context, std::string& response);
  /// For bytes that are not a SampleBatch.
  void AnswerUnreadable(std::string& response);

  /// Lets go of the vehicles that `caller` may no longer send.
  void Restrict(const Identity& caller);

 private:
  /// What the stream knows of a vehicle. It outlives the vehicle's expiry, so a parked truck just carries on.
  struct Link {
    SenderSettings settings;
    std::shared_ptr<Vehicle> vehicle;  ///< Null unless the stream held it when it last looked.
    std::shared_ptr<const VehicleInfo> described;
    bool superseded = false;
    // A backend sends its vehicles in the same order each time, so the one that followed last time is fetched
    // while this one is estimated.
    std::pair<const std::string, Link>* successor = nullptr;
    std::uint32_t batches = 0;
    MemoryMap memory;
  };
  using Entry = std::pair<const std::string, Link>;
  class Reply;

  [[nodiscard]] Link& LinkOf(const std::string& vehicle_id, const Context& context);
  [[nodiscard]] Entry& EntryOf(const std::string& vehicle_id, const Context& context);
  /// Before entries are erased.
  void ForgetOrder();
  void Run(const v1::SampleBatch& batch, const Context& context, std::string& response);
  /// The vehicle's lock if the stream still holds it.
  [[nodiscard]] std::unique_lock<std::mutex> LockIfHeld(Link& link) const;
  [[nodiscard]] std::unique_lock<std::mutex> Attach(Link& link, const v1::SampleBatch& batch,
                                                    const Context& context, std::string& response);
  void Resend(Vehicle& vehicle, const v1::SampleBatch& batch, std::string& response);
  void Refuse(const v1::SampleBatch& batch, const Refusal& refusal, std::string& response);
  void Release(Link& link) const;
  void ForgetUnheld();

  FleetState& fleet_;
  std::uint64_t serial_;
  std::unordered_map<std::string, Link> links_;
  Entry* previous_ = nullptr;
  std::size_t links_kept_ = 0;  ///< By the last ForgetUnheld().
};

}  // namespace strutd::server
