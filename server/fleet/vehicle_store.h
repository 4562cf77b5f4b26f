#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "core/monitor/records.h"
#include "server/fleet/vehicle_status.h"

// What the fleet needs of a store. Records reach it only together with the state that has made them, so
// whatever survives a crash is consistent: the samples after a saved state have made no stored record.
namespace strutd::server {

/// This node's right to save one vehicle, from a Load() until another node loads it. The fleet makes it, and
/// the store answers through it.
struct Tenure {
  std::string vehicle_id;
  /// When this node took the vehicle, by the wall clock. It decides between nodes only if the Load() failed.
  std::int64_t since_ns = 0;
  /// The store's own, for fencing; the fleet never touches it.
  std::int64_t epoch = 0;
  /// The store sets it to a checkpoint's `serial` once that is on disk.
  std::atomic<std::uint64_t> saved_serial{0};
  /// The store sets it when it refuses a checkpoint because another node has the vehicle.
  std::atomic<bool> lost{false};
};

struct VehicleRecord {
  std::variant<Event, HaulCycle> content;
  bool backlog = false;
};

struct Checkpoint {
  std::shared_ptr<Tenure> tenure;
  std::shared_ptr<const VehicleInfo> vehicle;
  std::uint64_t serial = 0;            ///< Rises with each of the tenure's checkpoints.
  std::string state;                   ///< A few kilobytes, with its own version and checksum.
  std::vector<VehicleRecord> records;  ///< Those since the previous checkpoint; mostly none.
  /// If set, a sender's reply waits for this checkpoint, so it is urgent. The store calls it, on any thread,
  /// after setting `saved_serial`, or as soon as it has failed to write or is known to be down.
  std::function<void()> done{};
};

struct LoadedVehicle {
  enum class Outcome {
    kLoaded,       ///< `state` is the newest, or empty if there is none.
    kStillOurs,    ///< No other node has loaded the vehicle since `previous`, which stays in force.
    kUnavailable,  ///< The fleet goes on with `previous` if there is one, and else with the new tenure.
  };
  Outcome outcome = Outcome::kLoaded;
  std::string state{};
};

/// Called on the sample path, from several threads at once, so neither call waits or throws.
class VehicleStore {
 public:
  virtual ~VehicleStore() = default;

  /// Whether other nodes write to it. If so, a vehicle is loaded again whenever a sender attaches.
  [[nodiscard]] virtual bool IsShared() const = 0;

  /// Begins `tenure`, which ends any other node's, and fetches the vehicle's state, counting this node's
  /// checkpoints that still wait. `previous` is the tenure of a vehicle that is in memory, or null. Calls
  /// `done` exactly once, on any thread and possibly before it returns: within two seconds, and at once while
  /// the store is known to be down. `done` is quick, and does not call the store.
  virtual void Load(std::shared_ptr<Tenure> tenure, std::shared_ptr<Tenure> previous,
                    std::function<void(LoadedVehicle)> done) = 0;

  /// Stores the records and the state in one transaction, or neither if the tenure is lost. A vehicle's
  /// waiting checkpoints may be merged into one with all their records and the last state, but no record may
  /// reach the disk before a state at least as new. Records are urgent; a state alone may wait 200 ms.
  virtual void Save(Checkpoint checkpoint) = 0;
};

}  // namespace strutd::server
