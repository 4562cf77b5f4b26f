#pragma once

#include <gmock/gmock.h>

#include <array>
#include <numeric>

#include "client/internal/multiplexer.h"
#include "proto/batch_times.h"

namespace strutd::client {

inline constexpr std::int64_t kPeriodNs = 10'000'000;
inline constexpr std::array<float, 2> kPressuresPa = {1e6, 2e6};

/// Vehicles have two wheels and run at 100 Hz, in batches of 5. Samples and rows are named by their index.
/// The daemon is of release 0.1 unless `durable_` is set.
class MultiplexerTest : public testing::Test {
 protected:
  void Start(StreamOptions options = {}, const std::vector<std::string>& ids = {"a"}) {
    options.batch_s = 0.05;
    multiplexer_.reset();
    multiplexer_ = std::make_unique<Multiplexer>(options, seed_ += 100);
    for (const std::string& id : ids) multiplexer_->AddVehicle(id, {.sample_rate_hz = 100});
    first_attachments_ = Connect(resumes_at_start_);
  }

  /// Returns the attachments that were asked for.
  v1::EstimateRequest Connect(bool resumed) {
    multiplexer_->BeginCall();
    v1::EstimateRequest request = Sent();
    for (const v1::SampleBatch& batch : request.batches()) Attach(batch.vehicle_id(), resumed);
    return request;
  }

  Deliveries Attach(const std::string& id, bool resumed, int wheel_count = 2) {
    v1::EstimateResponse response;
    v1::VehicleAttached& attached = *response.add_attached();
    attached.set_resumed(resumed);
    attached.set_durable(durable_);
    attached.set_last_sample(last_sample_);
    attached.set_last_sequence(last_sequence_);
    attached.mutable_vehicle()->set_vehicle_id(id);
    for (int wheel = 0; wheel < wheel_count; ++wheel) attached.mutable_vehicle()->add_wheel_names("w");
    return multiplexer_->Accept(response, now_);
  }

  Multiplexer::Pushed PushOne(std::int64_t index, const std::string& id = "a") {
    return multiplexer_->Push(id, {.time_ns = index * kPeriodNs, .pressure_pa = kPressuresPa}, now_);
  }

  void Push(int begin, int end, const std::string& id = "a") {
    for (int index = begin; index < end; ++index) ASSERT_EQ(PushOne(index, id), Multiplexer::Pushed::kTaken);
  }

  v1::EstimateRequest Sent() {
    v1::EstimateRequest request;
    multiplexer_->FillRequest(now_, request);
    return request;
  }

  static std::vector<int> SamplesOf(const v1::EstimateRequest& request) {
    std::vector<int> indices;
    for (const v1::SampleBatch& batch : request.batches()) {
      for (int row = 0; row < batch.pressure_pa_size() / 2; ++row) {
        indices.push_back(static_cast<int>(wire::RowTimeNs(batch, row) / kPeriodNs));
      }
    }
    return indices;
  }

  static std::vector<int> Range(int begin, int end) {
    std::vector<int> indices(end - begin);
    std::iota(indices.begin(), indices.end(), begin);
    return indices;
  }

  /// Returns how many of the rows reach the listener.
  int Reply(std::uint64_t sequence, const std::vector<int>& rows, int dropped_samples = 0) {
    v1::EstimateResponse response;
    v1::EstimateBatch& reply = *response.add_batches();
    reply.set_vehicle_id("a");
    reply.set_sequence(sequence);
    reply.set_dropped_samples(dropped_samples);
    reply.set_saved_through_sample(saved_through_sample_);
    for (const int index : rows) {
      wire::AppendRowTime(reply, reply.flags_size(), index * kPeriodNs);
      reply.add_flags(0);
    }
    const Deliveries deliveries = multiplexer_->Accept(response, now_);
    return deliveries.replies.empty() ? 0 : reply.flags_size() - deliveries.replies.front().first_row;
  }

  /// Answers the history until none is left, with a row for each sample, and returns the samples.
  std::vector<int> AnswerAll() {
    std::vector<int> all;
    for (v1::EstimateRequest request; !(request = Sent()).batches().empty();) {
      for (const v1::SampleBatch& batch : request.batches()) {
        if (batch.ahead()) continue;
        v1::EstimateRequest one;
        *one.add_batches() = batch;
        const std::vector<int> samples = SamplesOf(one);
        all.insert(all.end(), samples.begin(), samples.end());
        Reply(batch.sequence(), samples);
      }
    }
    return all;
  }

  std::vector<Fault> Refuse(std::uint64_t sequence, v1::FaultCode code) {
    v1::EstimateResponse response;
    v1::Fault& fault = *response.add_faults();
    fault.set_vehicle_id("a");
    fault.set_sequence(sequence);
    fault.set_code(code);
    return multiplexer_->Accept(response, now_).faults;
  }

  // What the daemon says.
  bool durable_ = false;
  bool resumes_at_start_ = false;
  std::uint64_t last_sample_ = 0;
  std::uint64_t last_sequence_ = 0;
  std::uint64_t saved_through_sample_ = 0;

  std::uint64_t seed_ = 7;
  v1::EstimateRequest first_attachments_;
  Clock::time_point now_ = Clock::time_point(std::chrono::seconds(1000));
  std::unique_ptr<Multiplexer> multiplexer_;
};

}  // namespace strutd::client
