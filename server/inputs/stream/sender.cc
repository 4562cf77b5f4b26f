#include "server/inputs/stream/sender.h"

#include "server/fleet/vehicle_description.h"
#include "server/inputs/stream/reply.h"
#include "server/support/grpc/encoding.h"
#include "server/support/limits/vehicle_id.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

/// An id that is far too long is not sent back.
constexpr std::size_t kMaxEchoedIdBytes = std::size_t{64} << 10;

SampleRows& ScratchRows() {
  thread_local SampleRows rows;
  return rows;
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
  attached.set_durable(true);
  attached.set_last_sample(vehicle.LastSample());
  AppendField(v1::EstimateResponse::kAttachedFieldNumber, attached, response);
}

}  // namespace

Sender::Wait Sender::Answer(const v1::SampleBatch& batch, const Context& context, std::string& response) {
  try {
    Link& link = LinkOf(batch.vehicle_id(), context);
    Link* const next = link.successor && &link.successor->second != &link ? &link.successor->second : nullptr;
    if (!next) link.door.Memory().Prefetch();
    const MemoryMap::Fetching fetching(next ? &next->door.Memory() : nullptr);
    MemoryMap::FetchSome();
    Wait wait;
    if (!link.door.IfHeld(
            [&](Vehicle& vehicle) { wait.store = Run(link, vehicle, batch, context, response); })) {
      wait = Attach(link, batch, context, response);
    }
    if (batch.end_of_recording() && !batch.ahead()) link.door.Leave();
    // The link after this one holds the map that is needed while this vehicle runs.
    if (link.door.KeepMapping() && link.successor) link.door.Memory().Add(*link.successor);
    return wait;
  } catch (const Refusal& refusal) {
    Refuse(batch, refusal, response);
    return {};
  }
}

void Sender::AnswerUnreadable(std::string& response) {
  Refuse(v1::SampleBatch::default_instance(),
         Refusal(Reason::kInvalidBatch, "a batch is not a valid SampleBatch, or its text is not UTF-8"),
         response);
}

bool Sender::HasAttached(const std::string& vehicle_id) const {
  const auto found = links_.find(vehicle_id);
  return found != links_.end() && found->second.door.IsInside();
}

void Sender::Restrict(const Identity& caller) {
  ForgetOrder();
  std::erase_if(links_, [&caller](const Entry& entry) { return !caller.MaySend(entry.first); });
}

Sender::Link& Sender::LinkOf(const std::string& vehicle_id, const Context& context) {
  Entry* entry = previous_ ? previous_->second.successor : nullptr;
  if (!entry || entry->first != vehicle_id) {
    entry = &EntryOf(vehicle_id, context);
    if (previous_) previous_->second.successor = entry;
  }
  previous_ = entry;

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
  return *links_.try_emplace(vehicle_id, fleet_, serial_).first;
}

Sender::Wait Sender::Attach(Link& link, const v1::SampleBatch& batch, const Context& context,
                            std::string& response) {
  const bool displaced = link.door.WasDisplaced();
  if (batch.has_settings()) {
    link.settings = ReadSettings(batch.settings());
  } else if (displaced) {
    throw Refusal(Reason::kSuperseded, "another sender has taken this vehicle over");
  }
  SenderSettings& settings = link.settings;

  // A batch that is going to be refused must not take the vehicle from its sender.
  std::shared_ptr<const VehicleInfo> live = link.described;
  if (const auto known = fleet_.Find(batch.vehicle_id()))
    live = known->board.Read(context.config, context.arrival).info;
  const VehicleInfo info = Resolve(context.config, batch.vehicle_id(), settings.request, live.get());
  ScratchRows().Read(batch, *info.profile, context.config.limits);

  Claim claim{serial_,         displaced, settings.request, settings.sender_id, batch.confirmed_sequence(),
              settings.restart};
  if (!context.config.vehicles.contains(info.id)) claim.request.profile = info.profile->name;
  Wait wait;
  auto loading = link.door.Enter(info.id, context.caller.name, claim, [&](Vehicle& vehicle, bool resumed) {
    settings.restart = false;
    settings.request.profile.clear();
    link.described = vehicle.Info();
    link.numbers_samples = vehicle.LastSample() != 0;
    if (Exchange& exchange = vehicle.GetExchange(); exchange.rate_hz != settings.rate_hz) {
      exchange.rate_hz = settings.rate_hz;
      exchange.thinner.reset();
      exchange.ahead_thinner.reset();
    }
    AppendAttached(vehicle, resumed, response);
    wait.store = Run(link, vehicle, batch, context, response);
  });
  return loading ? Wait{std::move(loading), /*answered=*/false} : wait;
}

std::shared_ptr<Completion> Sender::Run(Link& link, Vehicle& vehicle, const v1::SampleBatch& batch,
                                        const Context& context, std::string& response) {
  Exchange& exchange = vehicle.GetExchange();
  exchange.replies.Confirm(batch.confirmed_sequence());
  const bool in_order = !batch.ahead();
  const bool ends = in_order && batch.end_of_recording();
  const bool sequenced = in_order && batch.sequence() != 0 && (!batch.pressure_pa().empty() || ends);
  if (sequenced && batch.sequence() <= exchange.last_sequence) {
    Resend(vehicle, batch, response);
    return nullptr;
  }

  Reply reply(vehicle, batch, link.settings.fields);
  vehicle.FollowConfig(&reply);
  if (link.described != vehicle.Info()) [[unlikely]] {
    link.described = vehicle.Info();
    AppendAttached(vehicle, /*resumed=*/true, response);
  }
  const Limits& limits = context.config.limits;
  SampleRows& rows = ScratchRows();
  rows.Read(batch, *vehicle.Info()->profile, limits);
  MemoryMap::FetchSome();
  const Lane lane = batch.ahead() ? Lane::kAhead : batch.backlog() ? Lane::kBacklog : Lane::kLive;
  if (in_order && batch.first_sample() != 0) link.numbers_samples = true;
  Vehicle::Outcome outcome = vehicle.Process({.samples = rows.samples,
                                              .arrival = context.arrival,
                                              .period_s = batch.period_s(),
                                              .lane = lane,
                                              .sequence = batch.sequence(),
                                              .first_sample = batch.first_sample(),
                                              .end_of_recording = ends,
                                              .kept_until_answered = in_order && !link.numbers_samples},
                                             &reply);
  fleet_.counters.Add(Count::kStreamSamples, rows.samples.size());
  if (lane != Lane::kLive) {
    fleet_.counters.Add(in_order ? Count::kBacklogSamples : Count::kAheadSamples, rows.samples.size());
  }

  const std::size_t start = response.size();
  MemoryMap::FetchSome();
  reply.AppendTo(response, outcome.dropped_samples);
  if (sequenced) exchange.last_sequence = batch.sequence();
  if (sequenced && exchange.sender_id != 0) {
    const std::size_t evicted =
        exchange.replies.Keep(batch.sequence(), std::string_view{response}.substr(start),
                              limits.kept_reply_bytes_per_vehicle, limits.kept_reply_bytes);
    if (evicted > 0) fleet_.counters.Add(Count::kEvictedReplies, evicted);
  }
  return std::move(outcome.saved);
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
  fault.set_ahead(batch.ahead());
  AppendField(v1::EstimateResponse::kFaultsFieldNumber, fault, response);
}

void Sender::ForgetUnheld() {
  ForgetOrder();
  for (auto entry = links_.begin(); entry != links_.end();) {
    const bool held = entry->second.door.IfHeld([](const Vehicle&) {});
    entry = held ? std::next(entry) : links_.erase(entry);
  }
  links_kept_ = links_.size();
}

}  // namespace strutd::server
