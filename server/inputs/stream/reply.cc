#include "server/inputs/stream/reply.h"

#include "server/support/grpc/encoding.h"
#include "strutd/v1/estimator_service.pb.h"

namespace strutd::server {
namespace {

v1::EstimateBatch& ScratchMessage() {
  thread_local v1::EstimateBatch message;
  return message;
}

}  // namespace

Reply::Reply(Vehicle& vehicle, const v1::SampleBatch& batch, wire::FieldMask fields)
    : vehicle_(vehicle),
      batch_(batch),
      fields_(fields),
      rate_hz_(vehicle.GetExchange().rate_hz),
      message_(ScratchMessage()) {
  message_.Clear();
}

std::unique_ptr<Thinner>& Reply::GetThinner() {
  Exchange& exchange = vehicle_.GetExchange();
  std::unique_ptr<Thinner>& thinner = batch_.ahead() ? exchange.ahead_thinner : exchange.thinner;
  if (!thinner) thinner = std::make_unique<Thinner>(rate_hz_);
  return thinner;
}

void Reply::OnEstimate(const Estimate& estimate) {
  rate_hz_ > 0 ? GetThinner()->Push(estimate, [this](const Estimate& row) { AddRow(row); })
               : AddRow(estimate);
}

void Reply::AddRow(const Estimate& row) {
  if (message_.flags().empty()) {
    if (fields_ == 0) fields_ = wire::DefaultFields(*vehicle_.Info()->profile);
    message_.set_period_s(rate_hz_ > 0 ? GetThinner()->RowPeriodS(vehicle_.PeriodS()) : vehicle_.PeriodS());
  }
  wire::AppendEstimate(row, fields_, message_);
}

void Reply::AddHeader(v1::EstimateBatch& message) const {
  message.set_vehicle_id(batch_.vehicle_id());
  message.set_wheel_count(vehicle_.Info()->profile->WheelCount());
  message.set_backlog(batch_.backlog() && !batch_.ahead());
  message.set_ahead(batch_.ahead());
}

void Reply::AppendTo(std::string& response, std::uint32_t dropped_samples) {
  const bool ends = batch_.end_of_recording() && !batch_.ahead();
  if (rate_hz_ > 0) {
    if (ends) GetThinner()->Flush([this](const Estimate& row) { AddRow(row); });
    // An unfinished row of the lane ahead would otherwise turn up after the next outage.
    if (!batch_.ahead() && !batch_.backlog() && !message_.flags().empty())
      vehicle_.GetExchange().ahead_thinner.reset();
  }
  // No row takes 2 KB.
  if (message_.flags_size() > static_cast<int>(kMaxReplyBytes / 2000)) [[unlikely]] {
    if (const std::size_t bytes = message_.ByteSizeLong(); bytes > kMaxReplyBytes)
      AppendLeadingParts(response, bytes);
  }
  AddHeader(message_);
  message_.set_sequence(batch_.sequence());
  message_.set_end_of_recording(ends);
  message_.set_dropped_samples(dropped_samples);
  message_.set_saved_through_sample(vehicle_.SavedThroughSample());
  AppendField(v1::EstimateResponse::kBatchesFieldNumber, message_, response);
}

void Reply::AppendLeadingParts(std::string& response, std::size_t reply_bytes) {
  v1::EstimateBatch whole;
  whole.Swap(&message_);
  // Half the limit, as rows differ a little in size.
  const auto rows_per_part = static_cast<int>(whole.flags_size() * (kMaxReplyBytes / 2) / reply_bytes);
  for (int row = 0; row < whole.flags_size(); ++row) {
    if (message_.flags_size() == rows_per_part) {
      AddHeader(message_);
      message_.set_continued(true);
      AppendField(v1::EstimateResponse::kBatchesFieldNumber, message_, response);
      message_.Clear();
    }
    message_.set_period_s(whole.period_s());
    wire::AppendEstimate(wire::ReadEstimate(whole, row), fields_, message_);
  }
}

}  // namespace strutd::server
