#include "client/internal/multiplexer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/internal/messages.h"
#include "client/internal/outbox.h"
#include "core/input_error.h"
#include "core/text/text.h"
#include "proto/estimate_batch.h"

namespace strutd::client {
namespace {

constexpr double kMaxBatchSamples = 10000;
// A request ends with the batch that reaches either, which keeps it well within the daemon's 4 MiB.
constexpr std::size_t kRequestSamples = 8192;
constexpr int kRequestBatches = 1024;
// Live batches queue behind the backlog in flight, so there is little of it: some milliseconds of the
// daemon's work, and enough for each vehicle to gain on real time over a round trip of 0.3 s.
constexpr std::size_t kBacklogInFlightSamples = 8192;
constexpr std::size_t kBacklogInFlightSamplesEach = 128;
constexpr auto kAttachRetry = std::chrono::seconds(1);

std::string WrongWheelCount(std::size_t given, std::size_t expected) {
  return fmt::format("a sample has {} pressures, but the vehicle has {}", given, expected);
}

}  // namespace

struct Multiplexer::Vehicle {
  enum class State { kDetached, kAttaching, kAttached, kRefusedForNow };

  Vehicle(std::string vehicle_id, const VehicleSettings& wanted, std::uint64_t sender, std::size_t samples)
      : id(std::move(vehicle_id)),
        settings(wanted),
        sender_id(sender),
        batch_samples(samples),
        outbox(1 / wanted.sample_rate_hz, samples) {}

  void WriteAttachment(v1::SampleBatch& batch) const {
    batch.set_confirmed_sequence(outbox.ConfirmedSequence());
    batch.set_period_s(1 / settings.sample_rate_hz);
    v1::VehicleSettings& message = *batch.mutable_settings();
    message.set_profile(settings.profile);
    if (settings.method) message.set_method(static_cast<v1::Method>(*settings.method));
    if (settings.lookahead_s) message.set_lookahead_s(*settings.lookahead_s);
    WriteOutput(settings.output, *message.mutable_output());
    message.set_sender_id(sender_id);
    // A node that remembers the vehicle but cannot resume would drop what we send again as late.
    message.set_restart(settings.restart || description != nullptr);
  }

  const std::string id;
  const VehicleSettings settings;
  const std::uint64_t sender_id;
  const std::size_t batch_samples;
  Outbox outbox;
  std::shared_ptr<const VehicleDescription> description;  ///< Null until the first attachment.
  std::size_t wheel_count = 0;                            ///< From the first sample or attachment.
  std::size_t backlog_samples_in_flight = 0;
  State state = State::kDetached;
  Clock::time_point retry_at;
  bool has_turn = false;
};

Multiplexer::Multiplexer(const StreamOptions& options, std::uint64_t seed)
    : options_(options), next_sender_id_(seed) {
  if (!(options.batch_s >= 0 && options.max_backlog_s >= 0 && options.stale_after_s >= 0)) {
    throw InputError("batch_s, max_backlog_s and stale_after_s must not be negative");
  }
}

Multiplexer::~Multiplexer() = default;

void Multiplexer::AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings) {
  CheckUtf8(vehicle_id, "the vehicle's id");
  CheckUtf8(settings.profile, "the profile's name");
  // A rate measured from rounded timestamps may fall just outside; the daemon has the last word.
  if (!(settings.sample_rate_hz >= kMinSampleRateHz / 2 && settings.sample_rate_hz <= 2 * kMaxSampleRateHz)) {
    throw InputError(fmt::format("the sample rate must be from {:g} to {:g} Hz, not {:g}", kMinSampleRateHz,
                                 kMaxSampleRateHz, settings.sample_rate_hz));
  }
  if (Find(vehicle_id) != nullptr) {
    throw InputError(fmt::format("the vehicle {} is already on the stream", QuotedExcerpt(vehicle_id)));
  }
  if (++next_sender_id_ == 0) ++next_sender_id_;
  const auto batch_samples = static_cast<std::size_t>(
      std::clamp(std::round(options_.batch_s * settings.sample_rate_hz), 1.0, kMaxBatchSamples));
  Schedule(*(vehicles_[vehicle_id] =
                 std::make_unique<Vehicle>(vehicle_id, settings, next_sender_id_, batch_samples)));
}

Multiplexer::Pushed Multiplexer::Push(std::string_view vehicle_id, const Sample& sample,
                                      Clock::time_point now) {
  Vehicle* vehicle = Find(vehicle_id);
  if (vehicle == nullptr || vehicle->outbox.IsEnding()) return Pushed::kNoSuchVehicle;
  const std::size_t wheel_count = sample.pressure_pa.size();
  if (wheel_count == 0 || wheel_count > kMaxWheels) {
    throw InputError(fmt::format("a sample has {} pressures, not 1 to {}", wheel_count, kMaxWheels));
  }
  if (vehicle->wheel_count == 0) vehicle->wheel_count = wheel_count;
  if (wheel_count != vehicle->wheel_count) {
    throw InputError(
        fmt::format("{}: {}", Printable(vehicle_id), WrongWheelCount(wheel_count, vehicle->wheel_count)));
  }

  while (IsBacklogFull(*vehicle)) {
    if (options_.when_full == WhenFull::kBlock) return Pushed::kMustWait;
    counters_.overflowed_samples += vehicle->outbox.DropOldest();
  }
  ++counters_.samples;
  if (vehicle->outbox.Append(sample, now)) Schedule(*vehicle);
  return Pushed::kTaken;
}

bool Multiplexer::IsBacklogFull(const Vehicle& vehicle) const {
  const std::size_t samples = vehicle.outbox.WaitingSamples();
  if (samples <= vehicle.batch_samples) return false;
  constexpr std::size_t kBatchOverheadBytes = 112;
  const std::size_t sample_bytes = sizeof(std::int64_t) + (vehicle.wheel_count + 3) * sizeof(float) +
                                   kBatchOverheadBytes / vehicle.batch_samples;
  return static_cast<double>(samples) > options_.max_backlog_s * vehicle.settings.sample_rate_hz ||
         samples * sample_bytes > options_.max_backlog_bytes / vehicles_.size();
}

void Multiplexer::EndRecording(std::string_view vehicle_id, Clock::time_point now) {
  if (Vehicle* vehicle = Find(vehicle_id)) {
    vehicle->outbox.EndRecording(now);
    Schedule(*vehicle);
  }
}

void Multiplexer::EndAllRecordings(Clock::time_point now) {
  for (const auto& [id, vehicle] : vehicles_) EndRecording(id, now);
}

void Multiplexer::BeginCall() {
  live_turns_.clear();
  backlog_turns_.clear();
  for (const auto& [id, vehicle] : vehicles_) {
    vehicle->state = Vehicle::State::kDetached;
    vehicle->has_turn = false;
    vehicle->outbox.Resume();
    Schedule(*vehicle);
  }
}

void Multiplexer::Tick(Clock::time_point now) {
  const Clock::time_point opened_by = now - ToDuration(2 * options_.batch_s);
  for (const auto& [id, vehicle] : vehicles_) {
    vehicle->outbox.Seal(opened_by, now);
    if (vehicle->state == Vehicle::State::kRefusedForNow && now >= vehicle->retry_at) {
      vehicle->state = Vehicle::State::kDetached;
    }
    Schedule(*vehicle);
  }
}

void Multiplexer::Schedule(Vehicle& vehicle) {
  backlog_samples_in_flight_ -= vehicle.backlog_samples_in_flight;
  vehicle.backlog_samples_in_flight = vehicle.outbox.BacklogSamplesInFlight();
  backlog_samples_in_flight_ += vehicle.backlog_samples_in_flight;

  if (vehicle.has_turn) return;
  vehicle.has_turn = vehicle.state == Vehicle::State::kDetached ||
                     (vehicle.state == Vehicle::State::kAttached && vehicle.outbox.CanSend());
  if (vehicle.has_turn) live_turns_.push_back(&vehicle);
}

bool Multiplexer::HasRoomForBacklog() const {
  return backlog_samples_in_flight_ <
         kBacklogInFlightSamples + kBacklogInFlightSamplesEach * backlog_turns_.size();
}

bool Multiplexer::HasWork() const {
  return !live_turns_.empty() || (!backlog_turns_.empty() && HasRoomForBacklog());
}

void Multiplexer::FillRequest(Clock::time_point now, v1::EstimateRequest& request) {
  const Clock::time_point stale_before = now - ToDuration(options_.stale_after_s);
  std::size_t samples = 0;
  while (HasWork() && samples < kRequestSamples && request.batches_size() < kRequestBatches) {
    const bool is_live_turn = !live_turns_.empty();
    std::deque<Vehicle*>& turns = is_live_turn ? live_turns_ : backlog_turns_;
    Vehicle& vehicle = *turns.front();
    turns.pop_front();

    const bool can_send = vehicle.state == Vehicle::State::kAttached && vehicle.outbox.CanSend();
    if (can_send && is_live_turn && vehicle.outbox.NextReadyAt() <= stale_before) {
      backlog_turns_.push_back(&vehicle);
      continue;
    }
    if (can_send || vehicle.state == Vehicle::State::kDetached) {
      v1::SampleBatch& batch = *request.add_batches();
      batch.set_vehicle_id(vehicle.id);
      if (can_send) {
        samples += vehicle.outbox.Send(stale_before, batch);
      } else {
        vehicle.WriteAttachment(batch);
        vehicle.state = Vehicle::State::kAttaching;
      }
    }
    vehicle.has_turn = false;
    Schedule(vehicle);
  }
}

Deliveries Multiplexer::Accept(const v1::EstimateResponse& response, Clock::time_point now) {
  Deliveries deliveries;
  for (const v1::VehicleAttached& attached : response.attached()) AcceptAttachment(attached, deliveries);
  // The two lists do not show their order. A refused batch must be out of the way before a later one is
  // answered, while a vehicle must not go before its last replies.
  const auto removes = [](const v1::Fault& fault) {
    return fault.code() == v1::FAULT_CODE_SUPERSEDED || fault.code() == v1::FAULT_CODE_PERMISSION_DENIED ||
           fault.code() == v1::FAULT_CODE_UNKNOWN_PROFILE;
  };
  for (const v1::Fault& fault : response.faults()) {
    if (!removes(fault)) AcceptFault(fault, now, deliveries);
  }
  for (const v1::EstimateBatch& reply : response.batches()) AcceptReply(reply, deliveries);
  for (const v1::Fault& fault : response.faults()) {
    Vehicle* vehicle = Find(fault.vehicle_id());
    if (vehicle == nullptr || !removes(fault)) continue;
    // A numbered batch cannot be of a vehicle that is still attaching, but only of an earlier one of that id.
    if (fault.sequence() != 0 && vehicle->state != Vehicle::State::kAttached) continue;
    RemoveWithFault(*vehicle, static_cast<FaultCode>(fault.code()), fault.message(), deliveries);
  }
  return deliveries;
}

void Multiplexer::AcceptAttachment(const v1::VehicleAttached& attached, Deliveries& deliveries) {
  Vehicle* vehicle = Find(attached.vehicle().vehicle_id());
  if (vehicle == nullptr) return;
  auto description = std::make_shared<const VehicleDescription>(ReadDescription(attached.vehicle()));
  // The daemon sees only a flat array, and would take six samples of four wheels for four of six.
  const std::size_t wheel_count = description->wheel_names.size();
  if (vehicle->wheel_count != 0 && vehicle->wheel_count != wheel_count) {
    return RemoveWithFault(*vehicle, FaultCode::kInvalidBatch,
                           WrongWheelCount(vehicle->wheel_count, wheel_count), deliveries);
  }
  vehicle->wheel_count = wheel_count;
  if (vehicle->state == Vehicle::State::kAttaching) {
    vehicle->state = Vehicle::State::kAttached;
    if (!attached.resumed()) {
      vehicle->outbox.Rewind();
      if (vehicle->description) ++counters_.restarts;
    }
  }
  vehicle->description = description;
  deliveries.vehicles.push_back(std::move(description));
  Schedule(*vehicle);
}

void Multiplexer::AcceptReply(const v1::EstimateBatch& reply, Deliveries& deliveries) {
  Vehicle* vehicle = Find(reply.vehicle_id());
  if (vehicle == nullptr || vehicle->state != Vehicle::State::kAttached) return;
  const int row_count = wire::CheckedRowCount(reply);
  if (reply.sequence() > vehicle->outbox.ConfirmedSequence()) {
    deliveries.shows_progress = true;
    counters_.out_of_order_samples += reply.dropped_samples();
  }
  const int first_row = vehicle->outbox.Answer(reply);
  counters_.estimates += row_count - first_row;
  if (first_row < row_count || reply.end_of_recording()) {
    deliveries.replies.push_back({vehicle->description, &reply, first_row});
  }
  if (vehicle->outbox.HasEnded()) return Remove(*vehicle);
  Schedule(*vehicle);
}

void Multiplexer::AcceptFault(const v1::Fault& fault, Clock::time_point now, Deliveries& deliveries) {
  Vehicle* vehicle = Find(fault.vehicle_id());
  if (vehicle == nullptr) return;
  const auto code = static_cast<FaultCode>(fault.code());
  std::size_t lost_samples = 0;
  if (fault.sequence() != 0) {
    if (vehicle->state != Vehicle::State::kAttached) return;
    lost_samples = vehicle->outbox.Refuse(fault.sequence());
  } else if (code == FaultCode::kLimitExceeded && vehicle->description) {
    // The node that it has moved to is full, and the backlog is worth keeping until there is room.
    vehicle->state = Vehicle::State::kRefusedForNow;
    vehicle->retry_at = now + kAttachRetry;
  } else {
    return RemoveWithFault(*vehicle, code, fault.message(), deliveries);
  }
  counters_.refused_samples += lost_samples;
  const bool has_ended = vehicle->outbox.HasEnded();
  deliveries.faults.push_back({vehicle->id, code, fault.message(), lost_samples, has_ended});
  if (has_ended) return Remove(*vehicle);
  Schedule(*vehicle);
}

void Multiplexer::RemoveWithFault(Vehicle& vehicle, FaultCode code, std::string message,
                                  Deliveries& deliveries) {
  const std::size_t lost_samples = vehicle.outbox.SamplesWithoutEstimate();
  counters_.refused_samples += lost_samples;
  deliveries.faults.push_back({vehicle.id, code, std::move(message), lost_samples, true});
  Remove(vehicle);
}

void Multiplexer::Remove(Vehicle& vehicle) {
  backlog_samples_in_flight_ -= vehicle.backlog_samples_in_flight;
  if (vehicle.has_turn) {
    std::erase(live_turns_, &vehicle);
    std::erase(backlog_turns_, &vehicle);
  }
  vehicles_.erase(vehicles_.find(vehicle.id));
}

Multiplexer::Vehicle* Multiplexer::Find(std::string_view vehicle_id) {
  const auto found = vehicles_.find(vehicle_id);
  return found == vehicles_.end() ? nullptr : found->second.get();
}

}  // namespace strutd::client
