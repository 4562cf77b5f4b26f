#include "client/internal/multiplexer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/internal/messages.h"
#include "client/internal/outbox.h"
#include "core/input_error.h"
#include "core/signals/rates.h"
#include "core/text/text.h"
#include "proto/estimate_batch.h"

namespace strutd::client {
namespace {

constexpr double kMaxBatchSamples = 10000;
// A request ends with the batch that reaches either, which keeps it well within the daemon's 4 MiB.
constexpr std::size_t kRequestSamples = 8192;
constexpr int kRequestBatches = 1024;
/// Added to the link's window, so that each vehicle gains on real time over a round trip of 0.3 s.
constexpr std::size_t kBacklogInFlightSamplesEach = 128;
constexpr auto kSaveRequestInterval = std::chrono::milliseconds(100);
constexpr auto kAttachRetry = std::chrono::seconds(1);

std::string WrongWheelCount(std::size_t given, std::size_t expected) {
  return fmt::format("a sample has {} pressures, but the vehicle has {}", given, expected);
}

}  // namespace

struct Multiplexer::Vehicle {
  enum class State { kDetached, kAttaching, kAttached, kRefusedForNow };

  Vehicle(std::string vehicle_id, VehicleSettings wanted, const Outbox::Options& options, SampleQueue queue)
      : id(std::move(vehicle_id)), settings(std::move(wanted)), outbox(options, std::move(queue)) {}

  v1::SampleBatch& AddBatch(v1::EstimateRequest& request) const {
    v1::SampleBatch& batch = *request.add_batches();
    batch.set_vehicle_id(id);
    return batch;
  }

  /// Without samples, it asks for a save.
  v1::SampleBatch& AddEmptyBatch(v1::EstimateRequest& request) const {
    v1::SampleBatch& batch = AddBatch(request);
    batch.set_confirmed_sequence(outbox.ConfirmedSequence());
    batch.set_period_s(1 / settings.sample_rate_hz);
    return batch;
  }

  void AddAttachment(v1::EstimateRequest& request) const {
    v1::VehicleSettings& message = *AddEmptyBatch(request).mutable_settings();
    message.set_profile(settings.profile);
    if (settings.method) message.set_method(static_cast<v1::Method>(*settings.method));
    if (settings.lookahead_s) message.set_lookahead_s(*settings.lookahead_s);
    WriteOutput(settings.output, *message.mutable_output());
    message.set_sender_id(outbox.SenderId());
    // A node that remembers the vehicle but cannot resume would drop what we send again as late. With nothing
    // to confirm, the flag would discard the saved state.
    message.set_restart(settings.restart || outbox.ConfirmedSequence() != 0);
  }

  void Detach() {
    state = State::kDetached;
    wants_save = false;
    reply_so_far.reset();
    outbox.Detach();
  }

  const std::string id;
  const VehicleSettings settings;
  Outbox outbox;
  std::shared_ptr<const VehicleDescription> description;  ///< Null until the first attachment.
  std::size_t wheel_count = 0;                            ///< From the first sample or attachment.
  std::size_t backlog_samples_in_flight = 0;
  State state = State::kDetached;
  std::unique_ptr<v1::EstimateBatch> reply_so_far;  ///< Of one that comes in parts.
  Clock::time_point retry_at;                       ///< Of an attachment, or of a request to save.
  bool wants_save = false;
  bool has_live_turn = false;
  bool has_backlog_turn = false;
};

Multiplexer::Multiplexer(const StreamOptions& options, std::uint64_t seed)
    : options_(options), next_sender_id_(seed) {
  if (!(options.batch_s >= 0 && options.max_backlog_s >= 0 && options.stale_after_s >= 0)) {
    throw InputError("batch_s, max_backlog_s and stale_after_s must not be negative");
  }
  if (!options.backlog_dir.empty()) disk_ = std::make_unique<BacklogDisk>(options.backlog_dir);
}

Multiplexer::~Multiplexer() = default;

void Multiplexer::AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings) {
  CheckUtf8(vehicle_id, "the vehicle's id");
  CheckUtf8(settings.profile, "the profile's name");
  // A rate measured from rounded timestamps may fall just outside; the daemon has the last word.
  if (!(settings.sample_rate_hz >= kSlowestFeedHz / 2 && settings.sample_rate_hz <= 2 * kMaxSampleRateHz)) {
    throw InputError(fmt::format("the sample rate must be from {:g} to {:g} Hz, not {:g}", kSlowestFeedHz,
                                 kMaxSampleRateHz, settings.sample_rate_hz));
  }
  if (Find(vehicle_id) != nullptr) {
    throw InputError(fmt::format("the vehicle {} is already on the stream", QuotedExcerpt(vehicle_id)));
  }
  if (disk_ && (settings.restart || vehicle_id.empty())) {
    throw InputError("a backlog on disk is for a live vehicle, which has an id and does not set `restart`");
  }
  if (++next_sender_id_ == 0) ++next_sender_id_;
  const auto batch_samples = static_cast<std::size_t>(
      std::clamp(std::round(options_.batch_s * settings.sample_rate_hz), 1.0, kMaxBatchSamples));
  const Outbox::Options options{.period_s = 1 / settings.sample_rate_hz,
                                .batch_samples = batch_samples,
                                .stale_after = ToDuration(options_.stale_after_s),
                                .is_live = options_.when_full == WhenFull::kDropOldest};
  SampleQueue queue(options.period_s, next_sender_id_,
                    disk_ ? std::make_unique<BacklogFiles>(*disk_, vehicle_id) : nullptr);
  auto vehicle = std::make_unique<Vehicle>(vehicle_id, settings, options, std::move(queue));
  Schedule(*(vehicles_[vehicle_id] = std::move(vehicle)));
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

  const Outbox::Limits limits{options_.max_backlog_s, options_.max_backlog_bytes / vehicles_.size(),
                              options_.max_disk_bytes / vehicles_.size()};
  if (!vehicle->outbox.MakeRoom(limits, counters_.overflowed_samples)) return Pushed::kMustWait;
  ++counters_.samples;
  if (vehicle->outbox.Append(sample, now)) Schedule(*vehicle);
  return Pushed::kTaken;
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

void Multiplexer::SealAll(Clock::time_point now) {
  for (const auto& [id, vehicle] : vehicles_) vehicle->outbox.Seal(Clock::time_point::max(), now);
}

bool Multiplexer::IsAllSaved() {
  return std::ranges::all_of(vehicles_, [](const auto& entry) {
    return entry.second->outbox.IsAllAnswered() && !entry.second->outbox.AwaitsSave();
  });
}

StreamCounters Multiplexer::Counters() const {
  StreamCounters counters = counters_;
  if (disk_) counters.disk = disk_->Counters();
  return counters;
}

void Multiplexer::BeginCall() {
  live_turns_.clear();
  backlog_turns_.clear();
  backlog_window_ = {};
  for (const auto& [id, vehicle] : vehicles_) {
    vehicle->Detach();
    vehicle->has_live_turn = vehicle->has_backlog_turn = false;
    Schedule(*vehicle);
  }
}

void Multiplexer::Tick(Clock::time_point now, bool hurries_saves) {
  const Clock::time_point opened_by = now - ToDuration(2 * options_.batch_s);
  for (const auto& [id, vehicle] : vehicles_) {
    vehicle->outbox.Seal(opened_by, now);
    if (now >= vehicle->retry_at) {
      if (vehicle->state == Vehicle::State::kRefusedForNow) vehicle->state = Vehicle::State::kDetached;
      vehicle->wants_save = hurries_saves && vehicle->outbox.AwaitsSave() && vehicle->outbox.IsAllAnswered();
    }
    Schedule(*vehicle);
  }
}

void Multiplexer::Schedule(Vehicle& vehicle) {
  Outbox& outbox = vehicle.outbox;
  backlog_samples_in_flight_ -= vehicle.backlog_samples_in_flight;
  vehicle.backlog_samples_in_flight = outbox.BacklogSamplesInFlight();
  backlog_samples_in_flight_ += vehicle.backlog_samples_in_flight;

  if (vehicle.has_live_turn) return;
  vehicle.has_live_turn =
      vehicle.state == Vehicle::State::kDetached ||
      (vehicle.state == Vehicle::State::kAttached &&
       (vehicle.wants_save || outbox.CanSendAhead() || (!vehicle.has_backlog_turn && outbox.CanSend())));
  if (vehicle.has_live_turn) live_turns_.push_back(&vehicle);
}

bool Multiplexer::HasRoomForBacklog() const {
  return backlog_samples_in_flight_ <
         backlog_window_.Samples() + kBacklogInFlightSamplesEach * backlog_turns_.size();
}

bool Multiplexer::HasWork() const {
  return !live_turns_.empty() || (!backlog_turns_.empty() && HasRoomForBacklog());
}

void Multiplexer::FillRequest(Clock::time_point now, v1::EstimateRequest& request) {
  std::size_t samples = 0;
  while (HasWork() && samples < kRequestSamples && request.batches_size() < kRequestBatches) {
    const bool is_live_turn = !live_turns_.empty();
    std::deque<Vehicle*>& turns = is_live_turn ? live_turns_ : backlog_turns_;
    Vehicle& vehicle = *turns.front();
    turns.pop_front();
    (is_live_turn ? vehicle.has_live_turn : vehicle.has_backlog_turn) = false;
    if (is_live_turn) {
      samples += TakeLiveTurn(vehicle, now, request);
    } else if (vehicle.state == Vehicle::State::kAttached && vehicle.outbox.CanSend()) {
      samples += vehicle.outbox.Send(now, vehicle.AddBatch(request));
    }
    Schedule(vehicle);
  }
}

std::size_t Multiplexer::TakeLiveTurn(Vehicle& vehicle, Clock::time_point now, v1::EstimateRequest& request) {
  Outbox& outbox = vehicle.outbox;
  if (vehicle.state == Vehicle::State::kDetached) {
    vehicle.AddAttachment(request);
    vehicle.state = Vehicle::State::kAttaching;
  }
  if (vehicle.state != Vehicle::State::kAttached) return 0;

  if (std::exchange(vehicle.wants_save, false)) {
    vehicle.AddEmptyBatch(request);
    vehicle.retry_at = now + kSaveRequestInterval;
  } else if (outbox.CanSendAhead()) {
    const std::size_t samples = outbox.SendAhead(now, vehicle.AddBatch(request));
    if (samples == 0) request.mutable_batches()->RemoveLast();
    return samples;
  } else if (!vehicle.has_backlog_turn && outbox.CanSend()) {
    if (!outbox.CheckIfBehind(now)) return outbox.Send(now, vehicle.AddBatch(request));
    vehicle.has_backlog_turn = true;
    backlog_turns_.push_back(&vehicle);
  }
  return 0;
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
  for (const v1::EstimateBatch& reply : response.batches()) AcceptReply(reply, now, deliveries);
  for (const v1::Fault& fault : response.faults()) {
    Vehicle* vehicle = Find(fault.vehicle_id());
    if (vehicle == nullptr || !removes(fault)) continue;
    // A numbered batch cannot be of a vehicle that is still attaching, but only of an earlier one of that id.
    if (fault.sequence() != 0 && vehicle->state != Vehicle::State::kAttached) continue;
    if (fault.code() == v1::FAULT_CODE_SUPERSEDED && vehicle->state == Vehicle::State::kAttached) {
      // Release 0.1 also says this as it shuts down, so we ask once more. On this stream, asking takes the
      // vehicle from no sender that is at work.
      vehicle->Detach();
      Schedule(*vehicle);
    } else {
      RemoveWithFault(*vehicle, static_cast<FaultCode>(fault.code()), fault.message(), deliveries);
    }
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
    counters_.overflowed_samples += vehicle->outbox.Attach(attached);
    if (!attached.resumed() && vehicle->description) ++counters_.restarts;
  }
  vehicle->description = description;
  deliveries.vehicles.push_back(std::move(description));
  Schedule(*vehicle);
}

void Multiplexer::AcceptReply(const v1::EstimateBatch& part, Clock::time_point now, Deliveries& deliveries) {
  Vehicle* vehicle = Find(part.vehicle_id());
  if (vehicle == nullptr || vehicle->state != Vehicle::State::kAttached) return;
  // Parts are held until the last has come, as after a cut the daemon sends them all again.
  if (part.continued() && !vehicle->reply_so_far)
    vehicle->reply_so_far = std::make_unique<v1::EstimateBatch>();
  if (vehicle->reply_so_far) AppendPart(part, *vehicle->reply_so_far);
  if (part.continued()) return;
  const v1::EstimateBatch& reply =
      vehicle->reply_so_far ? *deliveries.joined_replies.emplace_back(std::move(vehicle->reply_so_far))
                            : part;

  const int row_count = wire::CheckedRowCount(reply);
  if (!reply.ahead() && reply.sequence() > vehicle->outbox.ConfirmedSequence()) {
    deliveries.shows_progress = true;
    counters_.out_of_order_samples += reply.dropped_samples();
  }
  const Outbox::Answered answered = vehicle->outbox.Answer(reply, now);
  if (answered.backlog_samples != 0) backlog_window_.OnAnswer(answered.backlog_samples, answered.round_trip);
  if (!reply.ahead()) counters_.estimates += row_count - answered.skipped_rows;
  if (answered.skipped_rows < row_count || reply.end_of_recording()) {
    deliveries.replies.push_back({vehicle->description, &reply, answered.skipped_rows});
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
    lost_samples = vehicle->outbox.Refuse(fault);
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
  const std::size_t lost_samples = vehicle.outbox.SamplesAtRisk();
  counters_.refused_samples += lost_samples;
  deliveries.faults.push_back({vehicle.id, code, std::move(message), lost_samples, true});
  Remove(vehicle);
}

void Multiplexer::Remove(Vehicle& vehicle) {
  backlog_samples_in_flight_ -= vehicle.backlog_samples_in_flight;
  if (vehicle.has_live_turn) std::erase(live_turns_, &vehicle);
  if (vehicle.has_backlog_turn) std::erase(backlog_turns_, &vehicle);
  vehicles_.erase(vehicles_.find(vehicle.id));
}

Multiplexer::Vehicle* Multiplexer::Find(std::string_view vehicle_id) {
  const auto found = vehicles_.find(vehicle_id);
  return found == vehicles_.end() ? nullptr : found->second.get();
}

}  // namespace strutd::client
