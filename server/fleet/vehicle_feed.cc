#include "server/fleet/vehicle_feed.h"

#include <algorithm>
#include <utility>

#include "server/fleet/vehicle_door.h"

namespace strutd::server {

VehicleFeed::VehicleFeed(FleetState& fleet, std::string vehicle_id)
    : fleet_(fleet),
      vehicle_id_(std::move(vehicle_id)),
      // A gateway cannot prove who it is, so it never displaces a sender that is at work.
      claim_{.sender = fleet.NextSerial(), .polite = true},
      door_(std::make_unique<VehicleDoor>(fleet, claim_.sender)) {}

VehicleFeed::~VehicleFeed() = default;

bool VehicleFeed::Push(std::span<const Sample> samples, Clock::time_point arrival, PipelineSink* results,
                       const VehicleFeed* next) {
  if (samples.empty() && !IsWaiting()) return true;
  if (loading_ && !loading_->IsDone()) return Keep(samples);
  loading_.reset();

  bool taken = false;
  const auto run = [&](Vehicle& vehicle, bool /*resumed*/ = false) {
    vehicle.FollowConfig(results);
    for (std::size_t index = 0; index < kept_.size(); ++index) {
      kept_[index].pressure_pa = {kept_pressures_pa_[index].data(), kept_[index].pressure_pa.size()};
    }
    Run(vehicle, kept_, arrival, results);
    taken = Run(vehicle, samples, arrival, results);
  };
  try {
    if (!IsConfigured()) throw Refusal(Reason::kUnknownProfile, "it is no longer configured");
    const MemoryMap::Fetching fetching(next && next != this ? &next->door_->Memory() : nullptr);
    if (!door_->IfHeld(run)) loading_ = door_->Enter(vehicle_id_, "", claim_, run);
    door_->KeepMapping();
    if (loading_) return Keep(samples);
  } catch (const Refusal& refusal) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "dropped a gateway's samples for vehicle {}: {}", Quoted(vehicle_id_),
                refusal.what());
    fleet_.counters.Add(Count::kUnownedSamples, kept_.size() + samples.size());
  }
  if (!kept_.empty()) {
    kept_ = std::vector<Sample>();
    kept_pressures_pa_ = std::vector<WheelValues>();
  }
  return taken;
}

bool VehicleFeed::IsConfigured() {
  if (const std::uint64_t generation = fleet_.config_generation; generation != config_generation_) {
    config_generation_ = generation;
    configured_ = fleet_.CurrentConfig()->vehicles.contains(vehicle_id_);
  }
  return configured_;
}

bool VehicleFeed::Keep(std::span<const Sample> samples) {
  // A load takes at most two seconds, and a gateway may be sending a burst.
  constexpr std::size_t kMaxKeptSamples = 20'000;
  if (kept_.size() + samples.size() > kMaxKeptSamples) {
    fleet_.counters.Add(Count::kUnownedSamples, samples.size());
    return false;
  }
  for (const Sample& sample : samples) {
    kept_.push_back(sample);
    std::ranges::copy(sample.pressure_pa, kept_pressures_pa_.emplace_back().begin());
  }
  return true;
}

bool VehicleFeed::Run(Vehicle& vehicle, std::span<const Sample> samples, Clock::time_point arrival,
                      PipelineSink* results) {
  if (samples.empty()) return true;
  const std::size_t wheel_count = vehicle.Info()->profile->WheelCount();
  if (std::ranges::any_of(samples,
                          [=](const Sample& sample) { return sample.pressure_pa.size() != wheel_count; })) {
    fleet_.counters.Add(Count::kUnownedSamples, samples.size());
    return false;
  }
  vehicle.Process({.samples = samples, .arrival = arrival}, results);
  fleet_.counters.Add(Count::kGatewaySamples, samples.size());
  fleet_.counters.AddLatency(Clock::now() - arrival, 1);
  return true;
}

}  // namespace strutd::server
