#include "server/inputs/stream/sender.h"

#include <vector>

#include "proto/estimate_batch.h"
#include "server/fleet/vehicle_description.h"
#include "server/support/grpc/encoding.h"
#include "server/support/limits/vehicle_id.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

/// An id that is far too long is not sent back.
constexpr std::size_t kMaxEchoedIdBytes = std::size_t{64} << 10;

std::vector<Sample>& ScratchSamples() {
  thread_local std::vector<Sample> samples;
  return samples;
}

v1::FaultCode FaultCodeFor(Reason reason) {
  if (IsLimit(reason)) return v1::FAULT_CODE_LIMIT_EXCEEDED;
  if (reason == Reason::kUnknownProfile) return v1::FAULT_CODE_UNKNOWN_PROFILE;
  if (reason == Reason::kPermissionDenied) return v1::FAULT_CODE_PERMISSION_DENIED;
  if (reason == Reason::kSuperseded) return v1::FAULT_CODE_SUPERSEDED;
  if (reason == Reason::kAlreadyProcessed) return v1::FAULT_CODE_ALREADY_PROCESSED;
  return v1::FAULT_CODE_INVALID_BATCH;
}

void AppendAttached(Vehicle& vehicle, bool resumed, std::string& response) {
  v1::VehicleAttached attached;
  *attached.mutable_vehicle() = Describe(*vehicle.Info());
  attached.set_resumed(resumed);
  attached.set_last_sequence(vehicle.GetExchange().last_sequence);
  AppendField(v1::EstimateResponse::kAttachedFieldNumber, attached, response);
}

}  // namespace

/// Collects the rows that answer one batch, in its thread's one EstimateBatch.
class Sender::Reply final : public PipelineSink {
 public:
  Reply(Vehicle& vehicle, const v1::SampleBatch& batch, wire::FieldMask fields)
      : vehicle_(vehicle), batch_(batch), fields_(fields) {
    message_.Clear();
  }

  void OnEstimate(const Estimate& estimate) override {
    Thinner* const thinner = vehicle_.GetExchange().thinner.get();
    thinner ? thinner->Push(estimate, [this](const Estimate& row) { Append(row); }) : Append(estimate);
  }

  [[nodiscard]] const v1::EstimateBatch& Finish(std::uint32_t dropped_samples) {
    if (Thinner* const thinner = vehicle_.GetExchange().thinner.get(); thinner && batch_.end_of_recording()) {
      thinner->Flush([this](const Estimate& row) { Append(row); });
    }
    message_.set_vehicle_id(batch_.vehicle_id());
    message_.set_sequence(batch_.sequence());
    message_.set_wheel_count(vehicle_.Info()->profile->WheelCount());
    message_.set_backlog(batch_.backlog());
    message_.set_end_of_recording(batch_.end_of_recording());
    message_.set_dropped_samples(dropped_samples);
    return message_;
  }

 private:
  static v1::EstimateBatch& ScratchMessage() {
    thread_local v1::EstimateBatch message;
    return message;
  }

  void Append(const Estimate& row) {
    if (message_.flags().empty()) {
      if (fields_ == 0) fields_ = wire::DefaultFields(*vehicle_.Info()->profile);
      const Thinner* const thinner = vehicle_.GetExchange().thinner.get();
      message_.set_period_s(thinner ? thinner->RowPeriodS(vehicle_.PeriodS()) : vehicle_.PeriodS());
    }
    wire::AppendEstimate(row, fields_, message_);
  }

  Vehicle& vehicle_;
  const v1::SampleBatch& batch_;
  wire::FieldMask fields_;
  v1::EstimateBatch& message_ = ScratchMessage();
};

Sender::~Sender() {
  for (auto& [id, link] : links_) Release(link);
}

void Sender::Answer(const v1::SampleBatch& batch, const Context& context, std::string& response) {
  try {
    Run(batch, context, response);
  } catch (const Refusal& refusal) {
    Refuse(batch, refusal, response);
  }
}

void Sender::AnswerUnreadable(std::string& response) {
  Refuse(v1::SampleBatch::default_instance(),
         Refusal(Reason::kInvalidBatch, "a batch is not a valid SampleBatch, or its text is not UTF-8"),
         response);
}

void Sender::Restrict(const Identity& caller) {
  ForgetOrder();
  for (auto entry = links_.begin(); entry != links_.end();) {
    const bool allowed = caller.MaySend(entry->first);
    if (!allowed) Release(entry->second);
    entry = allowed ? std::next(entry) : links_.erase(entry);
  }
}

Sender::Link& Sender::LinkOf(const std::string& vehicle_id, const Context& context) {
  Entry* entry = previous_ ? previous_->second.successor : nullptr;
  if (!entry || entry->first != vehicle_id) {
    entry = &EntryOf(vehicle_id, context);
    if (previous_) previous_->second.successor = entry;
  }
  previous_ = entry;

  const Entry* const next = entry->second.successor;
  if (!next || next == entry) {
    entry->second.memory.Prefetch();
    return entry->second;
  }
  next->second.memory.Prefetch();
  if (next->second.successor) {
    MemoryMap after_next;
    after_next.Add(*next->second.successor);
    after_next.Prefetch();
  }
  return entry->second;
}

void Sender::ForgetOrder() {
  previous_ = nullptr;
  for (auto& [id, link] : links_) link.successor = nullptr;
}

Sender::Entry& Sender::EntryOf(const std::string& vehicle_id, const Context& context) {
  if (const auto found = links_.find(vehicle_id); found != links_.end()) [[likely]] {
    return *found;
  }
  CheckVehicleId(vehicle_id, context.config.limits.id_bytes);
  if (!context.caller.MaySend(vehicle_id)) {
    throw Refusal(Reason::kPermissionDenied,
                  fmt::format("identity {} may not send this vehicle", Quoted(context.caller.name)));
  }
  constexpr std::size_t kSpareLinks = 1024;
  if (links_.size() >= std::max(context.config.limits.vehicles, 2 * links_kept_) + kSpareLinks)
    ForgetUnheld();
  return *links_.try_emplace(vehicle_id).first;
}

void Sender::Run(const v1::SampleBatch& batch, const Context& context, std::string& response) {
  Link& link = LinkOf(batch.vehicle_id(), context);
  std::unique_lock lock = LockIfHeld(link);
  if (!lock) lock = Attach(link, batch, context, response);
  Vehicle& vehicle = *link.vehicle;

  Exchange& exchange = vehicle.GetExchange();
  exchange.replies.Confirm(batch.confirmed_sequence());
  const bool numbered = batch.sequence() != 0 && (!batch.pressure_pa().empty() || batch.end_of_recording());
  if (numbered && batch.sequence() <= exchange.last_sequence) return Resend(vehicle, batch, response);

  Reply reply(vehicle, batch, link.settings.fields);
  vehicle.FollowConfig(&reply);
  if (link.described != vehicle.Info()) [[unlikely]] {
    link.described = vehicle.Info();
    AppendAttached(vehicle, /*resumed=*/true, response);
  }
  std::vector<Sample>& samples = ScratchSamples();
  ReadSamples(batch, *vehicle.Info()->profile, context.config.limits, samples);
  const std::uint32_t dropped = vehicle.Process(
      {samples, batch.period_s(), batch.backlog(), batch.end_of_recording(), context.arrival}, &reply);
  fleet_.counters.Add(Count::kStreamSamples, samples.size());
  if (batch.backlog()) fleet_.counters.Add(Count::kBacklogSamples, samples.size());

  const std::size_t start = response.size();
  AppendField(v1::EstimateResponse::kBatchesFieldNumber, reply.Finish(dropped), response);
  if (numbered) exchange.last_sequence = batch.sequence();
  if (numbered && exchange.sender_id != 0) {
    const Limits& limits = context.config.limits;
    const std::size_t evicted =
        exchange.replies.Keep(batch.sequence(), std::string_view{response}.substr(start),
                              limits.kept_reply_bytes_per_vehicle, limits.kept_reply_bytes);
    if (evicted > 0) fleet_.counters.Add(Count::kEvictedReplies, evicted);
  }
  // The state moves only with a new pipeline or a larger buffer.
  constexpr std::uint32_t kBatchesPerMap = 32;
  if (link.batches++ % kBatchesPerMap == 2) link.memory = vehicle.MapMemory();
  if (batch.end_of_recording()) {
    lock.unlock();
    link.vehicle.reset();
  }
}

std::unique_lock<std::mutex> Sender::LockIfHeld(Link& link) const {
  if (!link.vehicle) return {};
  {
    std::unique_lock lock = link.vehicle->Lock();
    if (link.vehicle->IsHeldBy(serial_)) [[likely]] {
      return lock;
    }
    link.superseded = !link.vehicle->IsExpired();
  }
  link.vehicle.reset();
  return {};
}

std::unique_lock<std::mutex> Sender::Attach(Link& link, const v1::SampleBatch& batch, const Context& context,
                                            std::string& response) {
  if (batch.has_settings()) {
    link.settings = ReadSettings(batch.settings());
  } else if (link.superseded) {
    throw Refusal(Reason::kSuperseded, "another sender has taken this vehicle over");
  }
  SenderSettings& settings = link.settings;

  // A batch that is going to be refused must not take the vehicle from its sender.
  std::shared_ptr<const VehicleInfo> live = link.described;
  if (const auto known = fleet_.Find(batch.vehicle_id()))
    live = known->Status(context.config, context.arrival).info;
  const VehicleInfo info = Resolve(context.config, batch.vehicle_id(), settings.request, live.get());
  ReadSamples(batch, *info.profile, context.config.limits, ScratchSamples());

  Claim claim{
      serial_,         link.superseded, settings.request, settings.sender_id, batch.confirmed_sequence(),
      settings.restart};
  if (!context.config.vehicles.contains(info.id)) claim.request.profile = info.profile->name;
  FleetState::Won won = fleet_.Take(info.id, context.caller.name, claim);
  settings.restart = false;
  settings.request.profile.clear();
  link.vehicle = won.vehicle;
  link.described = won.vehicle->Info();
  link.superseded = false;

  Exchange& exchange = won.vehicle->GetExchange();
  if (exchange.rate_hz != settings.rate_hz) {
    exchange.rate_hz = settings.rate_hz;
    exchange.thinner = settings.rate_hz > 0 ? std::make_unique<Thinner>(settings.rate_hz) : nullptr;
  }
  AppendAttached(*won.vehicle, won.resumed, response);
  return std::move(won.lock);
}

void Sender::Resend(Vehicle& vehicle, const v1::SampleBatch& batch, std::string& response) {
  const auto kept = vehicle.GetExchange().replies.Find(batch.sequence());
  if (!kept) {
    throw Refusal(Reason::kAlreadyProcessed,
                  fmt::format("the vehicle is at sequence {}, and the reply to this batch is not kept",
                              vehicle.GetExchange().last_sequence));
  }
  response += *kept;
  fleet_.counters.Add(Count::kResentReplies);
}

void Sender::Refuse(const v1::SampleBatch& batch, const Refusal& refusal, std::string& response) {
  static std::array<LogLimiter, kReasonNames.size()> limiters;
  limiters[static_cast<std::size_t>(refusal.GetReason())].Log(
      LogLevel::kWarning, "refused batch {} of vehicle {}: {}", batch.sequence(), Quoted(batch.vehicle_id()),
      refusal.what());
  fleet_.counters.AddRejection(refusal.GetReason());

  v1::Fault fault;
  if (batch.vehicle_id().size() <= kMaxEchoedIdBytes) fault.set_vehicle_id(batch.vehicle_id());
  fault.set_sequence(batch.sequence());
  fault.set_code(FaultCodeFor(refusal.GetReason()));
  fault.set_message(refusal.what());
  AppendField(v1::EstimateResponse::kFaultsFieldNumber, fault, response);
}

void Sender::Release(Link& link) const {
  if (!link.vehicle) return;
  const auto lock = link.vehicle->Lock();
  link.vehicle->Release(serial_);
}

void Sender::ForgetUnheld() {
  ForgetOrder();
  for (auto entry = links_.begin(); entry != links_.end();) {
    const bool held = LockIfHeld(entry->second).owns_lock();
    entry = held ? std::next(entry) : links_.erase(entry);
  }
  links_kept_ = links_.size();
}

}  // namespace strutd::server
