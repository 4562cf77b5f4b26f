#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/memory_map.h"
#include "server/fleet/fleet_state.h"

namespace strutd::server {

/// The one way to a vehicle, for a stream and a gateway alike. It belongs to one sender's thread, outlives
/// the vehicle's expiry, and lets the vehicle go when it is destroyed.
class VehicleDoor {
 public:
  /// `sender` is the serial number that its claims will have.
  VehicleDoor(FleetState& fleet, std::uint64_t sender) : fleet_(fleet), sender_(sender) {}
  VehicleDoor(const VehicleDoor&) = delete;
  VehicleDoor& operator=(const VehicleDoor&) = delete;
  ~VehicleDoor() { Leave(); }

  /// Calls `use(Vehicle&)` under the vehicle's lock, or returns false if the sender does not hold it.
  template <typename Use>
  bool IfHeld(Use&& use) {
    if (!slot_) return false;
    {
      const MutexLock lock(slot_->mutex);
      if (slot_->vehicle.IsHeldBy(sender_)) [[likely]] {
        use(slot_->vehicle);
        return true;
      }
      displaced_ = !slot_->vehicle.IsGone() || slot_->vehicle.IsLost();
    }
    slot_.reset();
    return false;
  }

  /// Takes the vehicle and calls `use(vehicle, resumed)` under its lock. If the vehicle must be loaded first,
  /// it returns what to wait for before trying again. A new vehicle that is not configured counts against
  /// `identity`. Throws Refusal.
  [[nodiscard]] std::shared_ptr<Completion> Enter(const std::string& vehicle_id, const std::string& identity,
                                                  const Claim& claim,
                                                  const std::function<void(Vehicle&, bool)>& use);
  void Leave();

  /// Where the vehicle's state lay when it last looked.
  [[nodiscard]] MemoryMap& Memory() { return memory_; }
  /// Call it after each batch. True if it has looked again.
  bool KeepMapping();

  /// Whether the sender held the vehicle at its last batch.
  [[nodiscard]] bool IsInside() const { return slot_ != nullptr; }
  /// Whether it lost the vehicle to another sender, on this node or another.
  [[nodiscard]] bool WasDisplaced() const { return displaced_; }

 private:
  FleetState& fleet_;
  std::uint64_t sender_;
  std::shared_ptr<VehicleSlot> slot_;
  std::uint64_t knocking_since_ = 0;  ///< The serial number at which it began to wait, or 0.
  bool displaced_ = false;
  std::uint32_t batches_ = 0;
  MemoryMap memory_;
};

}  // namespace strutd::server
