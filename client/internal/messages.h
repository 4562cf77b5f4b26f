#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/listener.h"
#include "client/vehicle.h"
#include "core/estimate/estimate.h"
#include "strutd/v1/estimator_service.pb.h"

// Between the library's types and the API's messages.
namespace strutd::client {

/// Throws InputError unless `text` is UTF-8, without which a message cannot be parsed.
void CheckUtf8(const std::string& text, const char* what);

void WriteOutput(const Output& output, v1::OutputOptions& message);

/// Throws InputError if the daemon describes more wheels than an Estimate holds.
[[nodiscard]] VehicleDescription ReadDescription(const v1::VehicleDescription& message);

/// Replaces `estimates` with the rows from `first_row` on. Throws InputError if the batch is malformed.
void ReadRows(const v1::EstimateBatch& batch, int first_row, std::vector<Estimate>& estimates);

/// Hands rows of `batch` to the method of the listener that is for their lane.
void DeliverRows(const VehicleDescription& vehicle, const v1::EstimateBatch& batch,
                 std::span<const Estimate> estimates, Listener& listener);

/// Adds the next part of a reply that came in several. Throws InputError if it is malformed.
void AppendPart(v1::EstimateBatch part, v1::EstimateBatch& whole);

}  // namespace strutd::client
