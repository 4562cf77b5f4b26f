#include "client/cli/bench/workload.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstring>

#include "core/pipeline/pipeline.h"
#include "core/sim/simulator.h"
#include "proto/batch_times.h"
#include "proto/estimate_batch.h"
#include "proto/sample_batch.h"

namespace strutd::cli {
namespace {

/// An odd number, so that trucks that are neighbours in a message or in memory get different answers.
constexpr std::array kBenchScenarios = {"haul-road", "lane-change", "steady-turn", "potholes", "haul-road"};

constexpr double kMineHaulingS = 105;  // By then, every truck has left the shovel.

class AnswerWriter final : public PipelineSink {
 public:
  AnswerWriter(wire::FieldMask fields, v1::EstimateBatch& answer) : fields_(fields), answer_(answer) {}

  void OnEstimate(const Estimate& estimate) override { wire::AppendEstimate(estimate, fields_, answer_); }

 private:
  wire::FieldMask fields_;
  v1::EstimateBatch& answer_;
};

/// Within 0.01 % of the expected value, or of `floor` if that is greater.
bool AreClose(const google::protobuf::RepeatedField<float>& actual,
              const google::protobuf::RepeatedField<float>& expected, float floor) {
  if (actual.size() != expected.size()) return false;
  if (actual.empty() || std::memcmp(actual.data(), expected.data(), actual.size() * sizeof(float)) == 0)
    return true;
  return std::ranges::equal(actual, expected, [floor](float value, float wanted) {
    return std::abs(value - wanted) <= 1e-4F * std::max(std::abs(wanted), floor);
  });
}

}  // namespace

Workload::Workload(const std::shared_ptr<const Profile>& profile, Method method, std::size_t batch_samples,
                   std::size_t tick_count, bool at_mine) {
  settings_.set_method(static_cast<v1::Method>(method));
  settings_.set_lookahead_s(kDefaultLookaheadS);
  settings_.set_restart(true);
  settings_.mutable_output()->add_fields(profile->IsBench() ? v1::FIELD_STRUT : v1::FIELD_LOAD);
  settings_.mutable_output()->add_fields(v1::FIELD_LTR);
  const wire::FieldMask fields = wire::RequestedFields(settings_.output());

  const double period_s = 1 / profile->sample_rate_hz;
  const std::int64_t start_ns =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
  for (const char* scenario : kBenchScenarios) {
    std::vector<Step>& steps = drives_.emplace_back(tick_count);
    sim::Scenario drive =
        sim::MakeScenario(at_mine ? "mine" : scenario, *profile, {.seed = drives_.size(), .endless = true});
    drive.sends_speed = at_mine;
    sim::Simulator truck(profile, drive);
    while (at_mine && truck.Next().time_s < kMineHaulingS) {
    }
    std::vector<WheelValues> pressures_pa(batch_samples);
    std::vector<Sample> rows(batch_samples);
    Pipeline pipeline(profile, {.method = method, .sample_rate_hz = 1 / period_s, .thresholds = {}});
    for (std::size_t tick = 0; tick < tick_count; ++tick) {
      auto& [samples, answer] = steps[tick];
      samples.set_start_time_ns(start_ns +
                                std::llround(static_cast<double>(tick * batch_samples) * period_s * 1e9));
      samples.set_period_s(period_s);
      answer.set_period_s(period_s);
      AnswerWriter writer(fields, answer);
      for (std::size_t row = 0; row < batch_samples; ++row) {
        rows[row] = truck.Next().sample;
        std::ranges::copy(rows[row].pressure_pa, pressures_pa[row].begin());
        rows[row].pressure_pa = {pressures_pa[row].data(), profile->WheelCount()};
        rows[row].time_ns = wire::RowTimeNs(samples, static_cast<int>(row));
        pipeline.Push(rows[row], writer);
      }
      wire::WriteSamples(rows, samples);
      samples.set_first_sample(tick * batch_samples + 1);
    }
  }
}

bool Workload::IsRight(std::size_t truck, std::size_t tick, const v1::EstimateBatch& reply) const {
  constexpr float kSmallForceN = 1e4;
  const v1::EstimateBatch& answer = Answer(truck, tick);
  return reply.start_time_ns() == answer.start_time_ns() &&
         std::ranges::equal(reply.time_correction_ns(), answer.time_correction_ns()) &&
         std::ranges::equal(reply.flags(), answer.flags()) &&
         AreClose(reply.load_n(), answer.load_n(), kSmallForceN) &&
         AreClose(reply.force_n(), answer.force_n(), kSmallForceN) && AreClose(reply.ltr(), answer.ltr(), 1);
}

}  // namespace strutd::cli
