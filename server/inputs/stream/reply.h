#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "proto/estimate_batch.h"
#include "server/fleet/vehicle.h"

namespace strutd::server {

/// Clients accept messages of 4 MiB by default. This leaves room for what shares a response with a reply.
inline constexpr std::size_t kMaxReplyBytes = 3'700'000;

/// Collects the rows that answer one batch, in its thread's one EstimateBatch.
class Reply final : public PipelineSink {
 public:
  /// `fields` is 0 for the profile's defaults.
  Reply(Vehicle& vehicle, const v1::SampleBatch& batch, wire::FieldMask fields);

  void OnEstimate(const Estimate& estimate) override;

  /// Appends it to a serialised EstimateResponse, in parts if it is too large.
  void AppendTo(std::string& response, std::uint32_t dropped_samples);

 private:
  [[nodiscard]] std::unique_ptr<Thinner>& GetThinner();
  void AddRow(const Estimate& row);
  void AddHeader(v1::EstimateBatch& message) const;
  /// Appends all but the last rows as parts of their own, and leaves those in `message_`.
  void AppendLeadingParts(std::string& response, std::size_t reply_bytes);

  Vehicle& vehicle_;
  const v1::SampleBatch& batch_;
  wire::FieldMask fields_;
  double rate_hz_;
  v1::EstimateBatch& message_;
};

}  // namespace strutd::server
