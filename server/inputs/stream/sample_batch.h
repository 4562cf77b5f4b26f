#pragma once

#include <cstdint>
#include <vector>

#include "core/estimate/sample.h"
#include "proto/estimate_batch.h"
#include "server/fleet/vehicle_request.h"
#include "server/support/config/config.h"
#include "strutd/v1/estimate.pb.h"

// Checks what senders send. Each function throws Refusal, with the cause and the place.
namespace strutd::server {

struct SenderSettings {
  VehicleRequest request;
  wire::FieldMask fields = 0;  ///< 0 for the profile's defaults.
  double rate_hz = 0;
  std::uint64_t sender_id = 0;
  bool restart = false;
};

[[nodiscard]] SenderSettings ReadSettings(const v1::VehicleSettings& settings);

struct SampleRows {
  /// Replaces the samples with the batch's. They point into it, or into `spread_pa`.
  void Read(const v1::SampleBatch& batch, const Profile& profile, const Limits& limits);

  std::vector<Sample> samples;
  std::vector<float> spread_pa;
};

}  // namespace strutd::server
