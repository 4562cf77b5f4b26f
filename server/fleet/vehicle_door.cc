#include "server/fleet/vehicle_door.h"

#include <utility>

namespace strutd::server {

std::shared_ptr<Completion> VehicleDoor::Enter(const std::string& vehicle_id, const std::string& identity,
                                               const Claim& claim,
                                               const std::function<void(Vehicle&, bool)>& use) {
  const std::uint64_t since = knocking_since_ != 0 ? std::exchange(knocking_since_, 0) : fleet_.NextSerial();
  while (true) {
    const std::shared_ptr<VehicleSlot> slot = fleet_.FindOrCreate(vehicle_id, identity, claim.request);
    const MutexLock lock(slot->mutex);
    if (fleet_.closed) throw Refusal(Reason::kSuperseded, "the daemon is shutting down");
    if (slot->vehicle.IsGone()) continue;
    if (auto loading = slot->vehicle.Load(claim, since)) {
      knocking_since_ = since;
      return loading;
    }
    const bool resumed = slot->vehicle.Take(claim);
    slot_ = slot;
    displaced_ = false;
    use(slot->vehicle, resumed);
    return nullptr;
  }
}

bool VehicleDoor::KeepMapping() {
  // The state moves only with a new pipeline or a larger buffer.
  constexpr std::uint32_t kBatchesPerMap = 32;
  if (batches_++ % kBatchesPerMap != 3) return false;
  memory_ = {};
  return IfHeld([this](Vehicle& vehicle) {
    memory_.Add(*slot_);
    memory_.Add(vehicle.GetExchange().replies.BusyBytes());
    memory_.Add(*vehicle.Info());
    memory_.Add(vehicle.Watchers());
    for (const auto& watcher : vehicle.Watchers()) memory_.Add(watcher->BusyBytes());
    if (const Pipeline* pipeline = vehicle.History()) pipeline->MapMemory(memory_);
  });
}

void VehicleDoor::Leave() {
  if (const std::shared_ptr<VehicleSlot> slot = std::exchange(slot_, nullptr)) {
    const MutexLock lock(slot->mutex);
    slot->vehicle.Release(sender_);
  }
}

}  // namespace strutd::server
