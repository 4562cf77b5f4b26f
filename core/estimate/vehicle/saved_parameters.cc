// VehicleFilter::Save and Restore.
#include <algorithm>
#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/array.hpp>
#include <cmath>
#include <cstdint>
#include <sstream>
#include <vector>

#include "core/estimate/vehicle/vehicle_filter.h"
#include "core/input_error.h"
#include "core/text/checksum.h"

namespace strutd::vehicle {
namespace {

constexpr std::uint32_t kSavedVersion = 1;

/// Everything has a size that the profile fixes, so damaged data cannot ask for memory.
struct SavedParameters {
  std::array<float, kFirstRare - kFirstSlow> means{};
  std::array<float, kFirstRare - kFirstSlow> variances{};
  float settled_kg = 0;
  float driven_s = 0;
  SignalMask reversed = 0;
  Process::Stand stand{};
  StrutParameters::Evidence evidence;
  std::vector<Rest> rests;

  template <typename Archive>
  void Exchange(Archive& archive) {
    archive(means, variances, settled_kg, driven_s, reversed);
    archive(stand.stood_s, stand.taken_share, stand.means, stand.variances);
    for (double& value : evidence.matrix) archive(value);
    for (double& value : evidence.vector) archive(value);
    for (Rest& rest : rests) archive(rest.pressure_pa, rest.gas_k, rest.slide, rest.held);
  }

  [[nodiscard]] bool IsSound() const {
    // No parameter or variance comes near these.
    const auto small = [](float value) { return std::abs(value) < 100; };
    const auto finite = [](double value) { return std::abs(value) < 1e12; };
    return std::ranges::all_of(stand.means, small) && std::ranges::all_of(stand.variances, small) &&
           std::ranges::min(stand.variances) >= 0 && finite(stand.stood_s) && finite(stand.taken_share) &&
           std::ranges::all_of(means, small) && std::ranges::all_of(variances, small) &&
           std::ranges::min(variances) >= 0 && finite(settled_kg) && driven_s >= 0 && finite(driven_s) &&
           std::ranges::all_of(evidence.matrix, finite) && std::ranges::all_of(evidence.vector, finite);
  }
};

}  // namespace

std::string VehicleFilter::Save() const {
  SavedParameters saved{.settled_kg = process_.settled_kg,
                        .driven_s = process_.driven_s,
                        .evidence = parameters_.evidence,
                        .rests = {}};
  for (std::size_t corner = 0; corner < truck_->corners.size(); ++corner)
    saved.rests.push_back(supports_[corner].rest);
  for (std::size_t i = 0; i < saved.means.size(); ++i) {
    saved.means[i] = state_[kFirstSlow + i];
    saved.variances[i] = state_.Variance(kFirstSlow + i);
  }
  saved.stand = process_.SaveStand(state_);
  ForEachGate(*this, [&saved](Signal signal, const Gate& gate) {
    saved.reversed |= gate.reversed ? SignalBit(signal) : 0;
  });
  std::ostringstream stream;
  cereal::PortableBinaryOutputArchive archive(stream);
  archive(kSavedVersion, truck_->fingerprint);
  saved.Exchange(archive);
  return WithChecksum(std::move(stream).str());
}

void VehicleFilter::Restore(std::string_view bytes) {
  SavedParameters saved{.evidence = parameters_.evidence, .rests = std::vector<Rest>(truck_->corners.size())};
  try {
    std::istringstream stream{std::string(bytes)};
    cereal::PortableBinaryInputArchive archive(stream);
    std::uint32_t version = 0;
    std::array<float, 4> fingerprint{};
    archive(version, fingerprint);
    if (version != kSavedVersion)
      throw InputError("the saved filter has a version that this release cannot read");
    if (fingerprint != truck_->fingerprint) throw InputError("the saved filter belongs to another profile");
    saved.Exchange(archive);
    if (!WithoutChecksum(bytes) || !saved.IsSound()) throw InputError("the saved filter is damaged");
  } catch (const cereal::Exception&) {
    throw InputError("the saved filter is cut short");
  }
  for (std::size_t i = 0; i < saved.means.size(); ++i)
    state_.Restart(kFirstSlow + i, saved.means[i], saved.variances[i]);
  process_.settled_kg = saved.settled_kg;
  process_.driven_s = saved.driven_s;
  process_.RestoreStand(saved.stand, state_);
  ForEachGate(*this, [&saved](Signal signal, Gate& gate) {
    gate.reversed = (saved.reversed & SignalBit(signal)) != 0;
  });
  for (std::size_t corner = 0; corner < saved.rests.size(); ++corner)
    supports_.SetRest(corner, saved.rests[corner]);
  parameters_.evidence = std::move(saved.evidence);
  Restart();
}

}  // namespace strutd::vehicle
