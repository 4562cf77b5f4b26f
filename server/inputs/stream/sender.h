#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>

#include "server/fleet/vehicle_door.h"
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

  /// What a batch waits for, if anything.
  struct Wait {
    std::shared_ptr<Completion> store;
    /// If so, its reply must be held back until then. If not, it was left unanswered, to be offered again.
    bool answered = true;
  };

  explicit Sender(FleetState& fleet) : fleet_(fleet), serial_(fleet.NextSerial()) {}

  /// Appends the batch's reply or fault to `response`, a serialised EstimateResponse.
  [[nodiscard]] Wait Answer(const v1::SampleBatch& batch, const Context& context, std::string& response);
  /// For bytes that are not a SampleBatch.
  void AnswerUnreadable(std::string& response);

  [[nodiscard]] bool HasAttached(const std::string& vehicle_id) const;
  /// Lets go of the vehicles that `caller` may no longer send.
  void Restrict(const Identity& caller);

 private:
  /// What the stream knows of a vehicle. It outlives the vehicle's expiry, so a parked truck just carries on.
  struct Link {
    Link(FleetState& fleet, std::uint64_t sender) : door(fleet, sender) {}

    VehicleDoor door;
    SenderSettings settings;
    std::shared_ptr<const VehicleInfo> described;
    bool numbers_samples = false;
    // A backend sends its vehicles in the same order each time, so the one that followed last time is fetched
    // while this one is estimated.
    std::pair<const std::string, Link>* successor = nullptr;
  };
  using Entry = std::pair<const std::string, Link>;

  [[nodiscard]] Link& LinkOf(const std::string& vehicle_id, const Context& context);
  [[nodiscard]] Entry& EntryOf(const std::string& vehicle_id, const Context& context);
  /// Before entries are erased.
  void ForgetOrder();
  void ForgetUnheld();
  [[nodiscard]] Wait Attach(Link& link, const v1::SampleBatch& batch, const Context& context,
                            std::string& response);
  /// Returns the save that the reply must wait for, if any.
  [[nodiscard]] std::shared_ptr<Completion> Run(Link& link, Vehicle& vehicle, const v1::SampleBatch& batch,
                                                const Context& context, std::string& response);
  void Resend(Vehicle& vehicle, const v1::SampleBatch& batch, std::string& response);
  void Refuse(const v1::SampleBatch& batch, const Refusal& refusal, std::string& response);

  FleetState& fleet_;
  std::uint64_t serial_;
  std::unordered_map<std::string, Link> links_;
  Entry* previous_ = nullptr;
  std::size_t links_kept_ = 0;  ///< By the last ForgetUnheld().
};

}  // namespace strutd::server
