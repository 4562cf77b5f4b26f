#include "client/internal/messages.h"

#include <fmt/core.h>

#include "core/input_error.h"
#include "core/text/text.h"
#include "proto/batch_times.h"
#include "proto/estimate_batch.h"

namespace strutd::client {

void CheckUtf8(const std::string& text, const char* what) {
  if (!IsUtf8(text)) throw InputError(fmt::format("{} is not UTF-8 text", what));
}

void WriteOutput(const Output& output, v1::OutputOptions& message) {
  for (const Field field : output.fields) message.add_fields(static_cast<v1::Field>(field));
  message.set_rate_hz(output.rate_hz);
}

VehicleDescription ReadDescription(const v1::VehicleDescription& message) {
  if (static_cast<std::size_t>(message.wheel_names_size()) > kMaxWheels || message.axle_count() > kMaxAxles) {
    throw InputError(fmt::format("the daemon describes a vehicle with more than {} wheels", kMaxWheels));
  }
  return {.id = message.vehicle_id(),
          .profile = message.profile(),
          .wheel_names = {message.wheel_names().begin(), message.wheel_names().end()},
          .axle_count = message.axle_count(),
          .method = static_cast<Method>(message.method()),
          .lookahead_s = message.lookahead_s()};
}

void ReadRows(const v1::EstimateBatch& batch, int first_row, std::vector<Estimate>& estimates) {
  estimates.clear();
  const int row_count = wire::CheckedRowCount(batch);
  for (int row = first_row; row < row_count; ++row) estimates.push_back(wire::ReadEstimate(batch, row));
}

void DeliverRows(const VehicleDescription& vehicle, const v1::EstimateBatch& batch,
                 std::span<const Estimate> estimates, Listener& listener) {
  const Rows rows{vehicle, estimates, batch.backlog(), batch.end_of_recording(), batch.ahead()};
  rows.ahead ? listener.OnEstimatesAhead(rows) : listener.OnEstimates(rows);
}

void AppendPart(v1::EstimateBatch part, v1::EstimateBatch& whole) {
  if (whole.flags().empty()) whole.set_period_s(part.period_s());
  const int row_count = wire::CheckedRowCount(part);
  for (int row = 0; row < row_count; ++row) {
    wire::AppendRowTime(whole, whole.flags_size() + row, wire::RowTimeNs(part, row));
  }
  part.clear_start_time_ns();
  part.clear_period_s();
  part.clear_time_correction_ns();
  whole.MergeFrom(part);
}

}  // namespace strutd::client
