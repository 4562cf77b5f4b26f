#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "client/estimate_stream.h"
#include "client/internal/clock.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::client {

/// What one response holds for the listener.
struct Deliveries {
  struct Reply {
    std::shared_ptr<const VehicleDescription> vehicle;
    const v1::EstimateBatch* batch;  ///< In the response.
    int first_row;
  };

  std::vector<std::shared_ptr<const VehicleDescription>> vehicles;
  std::vector<Reply> replies;
  std::vector<Fault> faults;
  bool shows_progress = false;  ///< A numbered batch was answered.
};

/// The sender's side of the Estimate protocol for all the vehicles of a stream, with no I/O, clock or lock.
class Multiplexer {
 public:
  enum class Pushed { kTaken, kNoSuchVehicle, kMustWait };

  /// Throws InputError.
  Multiplexer(const StreamOptions& options, std::uint64_t seed);
  ~Multiplexer();

  // As in EstimateStream.
  void AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings);
  Pushed Push(std::string_view vehicle_id, const Sample& sample, Clock::time_point now);
  void EndRecording(std::string_view vehicle_id, Clock::time_point now);
  void EndAllRecordings(Clock::time_point now);

  /// A new call has begun, on which no vehicle is attached.
  void BeginCall();
  /// Closes the batches that have been open too long, and retries vehicles that met a limit.
  void Tick(Clock::time_point now);
  /// Whether FillRequest() is worth calling.
  [[nodiscard]] bool HasWork() const;
  /// Adds live batches and then backlog, a batch of each vehicle in turn.
  void FillRequest(Clock::time_point now, v1::EstimateRequest& request);
  /// Throws InputError if the response is malformed.
  [[nodiscard]] Deliveries Accept(const v1::EstimateResponse& response, Clock::time_point now);

  [[nodiscard]] bool IsEmpty() const { return vehicles_.empty(); }
  [[nodiscard]] const StreamCounters& Counters() const { return counters_; }

 private:
  struct Vehicle;
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  [[nodiscard]] Vehicle* Find(std::string_view vehicle_id);
  [[nodiscard]] bool IsBacklogFull(const Vehicle& vehicle) const;
  [[nodiscard]] bool HasRoomForBacklog() const;
  /// Call after any change to a vehicle's outbox or attachment.
  void Schedule(Vehicle& vehicle);
  void Remove(Vehicle& vehicle);
  void RemoveWithFault(Vehicle& vehicle, FaultCode code, std::string message, Deliveries& deliveries);

  void AcceptAttachment(const v1::VehicleAttached& attached, Deliveries& deliveries);
  void AcceptReply(const v1::EstimateBatch& reply, Deliveries& deliveries);
  void AcceptFault(const v1::Fault& fault, Clock::time_point now, Deliveries& deliveries);

  const StreamOptions options_;
  std::uint64_t next_sender_id_;
  std::unordered_map<std::string, std::unique_ptr<Vehicle>, TextHash, std::equal_to<>> vehicles_;
  // A vehicle with something to send is in one of these.
  std::deque<Vehicle*> live_turns_;
  std::deque<Vehicle*> backlog_turns_;
  std::size_t backlog_samples_in_flight_ = 0;
  StreamCounters counters_;
};

}  // namespace strutd::client
