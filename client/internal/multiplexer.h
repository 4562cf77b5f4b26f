#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "client/estimate_stream.h"
#include "client/internal/backlog_files.h"
#include "client/internal/backlog_window.h"
#include "client/internal/clock.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::client {

/// What one response holds for the listener.
struct Deliveries {
  struct Reply {
    std::shared_ptr<const VehicleDescription> vehicle;
    const v1::EstimateBatch* batch;  ///< In the response, or in `joined_replies`.
    int first_row;
  };

  std::vector<std::shared_ptr<const VehicleDescription>> vehicles;
  std::vector<Reply> replies;
  std::vector<std::unique_ptr<const v1::EstimateBatch>> joined_replies;
  std::vector<Fault> faults;
  bool shows_progress = false;  ///< A numbered batch was answered.
};

/// The sender's side of the Estimate protocol for all the vehicles of a stream, with no network or clock.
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

  void SealAll(Clock::time_point now);

  /// A new call has begun, on which no vehicle is attached.
  void BeginCall();
  /// Closes the batches that have been open too long, and retries vehicles that met a limit. With
  /// `hurries_saves` it also asks the daemon to save those that have nothing left to send.
  void Tick(Clock::time_point now, bool hurries_saves = false);
  /// Whether FillRequest() is worth calling.
  [[nodiscard]] bool HasWork() const;
  /// Adds live batches and then backlog, a batch of each vehicle in turn.
  void FillRequest(Clock::time_point now, v1::EstimateRequest& request);
  /// Throws InputError if the response is malformed.
  [[nodiscard]] Deliveries Accept(const v1::EstimateResponse& response, Clock::time_point now);

  [[nodiscard]] bool IsEmpty() const { return vehicles_.empty(); }
  [[nodiscard]] bool IsAllSaved();
  [[nodiscard]] StreamCounters Counters() const;

 private:
  struct Vehicle;
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  [[nodiscard]] Vehicle* Find(std::string_view vehicle_id);
  [[nodiscard]] bool HasRoomForBacklog() const;
  /// Call after any change to a vehicle's outbox or attachment.
  void Schedule(Vehicle& vehicle);
  /// Writes the vehicle's next batch that is not backlog, and returns its number of samples.
  std::size_t TakeLiveTurn(Vehicle& vehicle, Clock::time_point now, v1::EstimateRequest& request);
  void Remove(Vehicle& vehicle);
  void RemoveWithFault(Vehicle& vehicle, FaultCode code, std::string message, Deliveries& deliveries);

  void AcceptAttachment(const v1::VehicleAttached& attached, Deliveries& deliveries);
  void AcceptReply(const v1::EstimateBatch& part, Clock::time_point now, Deliveries& deliveries);
  void AcceptFault(const v1::Fault& fault, Clock::time_point now, Deliveries& deliveries);

  const StreamOptions options_;
  std::uint64_t next_sender_id_;
  std::unique_ptr<BacklogDisk> disk_;  ///< Null for a backlog in memory.
  std::unordered_map<std::string, std::unique_ptr<Vehicle>, TextHash, std::equal_to<>> vehicles_;
  // A vehicle with something to send is in one of these, or in both while it sends ahead.
  std::deque<Vehicle*> live_turns_;
  std::deque<Vehicle*> backlog_turns_;
  std::size_t backlog_samples_in_flight_ = 0;
  BacklogWindow backlog_window_;
  StreamCounters counters_;
};

}  // namespace strutd::client
