#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "server/fleet/fleet.h"
#include "server/fleet/vehicle_door.h"

namespace strutd::server {

inline std::shared_ptr<const Config> FleetConfig(const std::string& text) {
  return std::make_shared<const Config>(ReadConfig(TomlTable::Parse(text, "fleet.toml"), {}));
}

inline constexpr const char* kOneTruck = "vehicle = [{ id = 'truck', profile = 'haul4' }]\n";

/// Samples `first` onward of a parked truck, at 360 Hz.
inline std::vector<Sample> Parked(int first, int count) {
  static constexpr std::array<float, 4> kPressuresPa = {6e6, 6e6, 12e6, 12e6};
  std::vector<Sample> samples;
  for (int i = first; i < first + count; ++i) samples.push_back({i * 1'000'000'000LL / 360, kPressuresPa});
  return samples;
}

inline bool Push(VehicleFeed& feed, const std::vector<Sample>& samples) {
  return feed.Push(samples, Clock::now(), nullptr);
}

/// A stream's way to "truck". It numbers its samples, unless told otherwise.
struct TestSender {
  explicit TestSender(Fleet& fleet)
      : claim{.sender = fleet.State().NextSerial(), .sender_id = 5}, door(fleet.State(), claim.sender) {}

  std::shared_ptr<Completion> Enter() {
    return door.Enter("truck", "", claim, [this](Vehicle& vehicle, bool was_resumed) {
      resumed = was_resumed;
      last_sample = vehicle.LastSample();
    });
  }

  /// Returns what the reply would wait for.
  std::shared_ptr<Completion> Send(int first, int count, Lane lane = Lane::kLive) {
    const std::vector<Sample> samples = Parked(first, count);
    std::shared_ptr<Completion> saved;
    holds = door.IfHeld([&](Vehicle& vehicle) {
      vehicle.FollowConfig(nullptr);
      const SampleRun run{.samples = samples,
                          .arrival = Clock::now(),
                          .lane = lane,
                          .first_sample = numbers ? first + 1U : 0,
                          .kept_until_answered = !numbers};
      saved = vehicle.Process(run, nullptr).saved;
      saved_through_sample = vehicle.SavedThroughSample();
    });
    return saved;
  }

  Claim claim;
  VehicleDoor door;
  bool numbers = true;
  bool resumed = false;
  bool holds = false;
  std::uint64_t last_sample = 0;
  std::uint64_t saved_through_sample = 0;
};

}  // namespace strutd::server
