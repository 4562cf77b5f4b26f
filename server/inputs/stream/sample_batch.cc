#include "server/inputs/stream/sample_batch.h"

#include "core/input_error.h"
#include "core/pipeline/thinning.h"
#include "proto/batch_times.h"
#include "server/support/limits/refusal.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

using Floats = google::protobuf::RepeatedField<float>;

/// A period measured from timestamps may be a little off.
constexpr double kRateSlack = 1.005;

template <typename... Args>
[[noreturn]] void RefuseBatch(fmt::format_string<Args...> format, Args&&... args) {
  throw Refusal(Reason::kInvalidBatch, fmt::format(format, std::forward<Args>(args)...));
}

void CheckPeriod(double period_s, const Limits& limits) {
  if (!(period_s > 0 && period_s <= kRateSlack / kMinSampleRateHz)) {
    RefuseBatch("period_s is {:g}; it must be the seconds between samples, for {:g} to {:g} Hz", period_s,
                kMinSampleRateHz, limits.sample_rate_hz);
  }
  if (period_s * limits.sample_rate_hz * kRateSlack < 1) {
    throw Refusal(Reason::kSampleRate, fmt::format("period_s means {:g} Hz, over the limit of {:g} "
                                                   "(limits.sample_rate_hz)",
                                                   1 / period_s, limits.sample_rate_hz));
  }
}

void CheckOptionalInput(std::string_view name, const Floats& values, int rows) {
  if (values.size() > 1 && values.size() != rows) {
    RefuseBatch("{} has {} values; give none, one, or one for each of the {} samples", name, values.size(),
                rows);
  }
}

float OptionalInput(const Floats& values, int row) {
  return values.empty() ? kMissing : values[values.size() == 1 ? 0 : row];
}

}  // namespace

SenderSettings ReadSettings(const v1::VehicleSettings& settings) {
  SenderSettings read;
  read.request.profile = settings.profile();
  if (!v1::Method_IsValid(settings.method())) {
    RefuseBatch("settings.method is {}, which is not a method", static_cast<int>(settings.method()));
  }
  if (settings.method() != v1::METHOD_UNSPECIFIED)
    read.request.method = static_cast<Method>(settings.method());
  if (settings.has_lookahead_s()) {
    if (!(settings.lookahead_s() >= 0 && settings.lookahead_s() <= kMaxLookaheadS)) {
      RefuseBatch("settings.lookahead_s is {:g}, outside 0 to {:g}", settings.lookahead_s(), kMaxLookaheadS);
    }
    read.request.lookahead_s = settings.lookahead_s();
  }
  try {
    read.fields = wire::RequestedFields(settings.output());
    Thinner::CheckRate(settings.output().rate_hz());
  } catch (const InputError& error) {
    RefuseBatch("{}", error.what());
  }
  read.rate_hz = settings.output().rate_hz();
  read.sender_id = settings.sender_id();
  read.restart = settings.restart();
  return read;
}

void ReadSamples(const v1::SampleBatch& batch, const Profile& profile, const Limits& limits,
                 std::vector<Sample>& samples) {
  const auto wheels = static_cast<int>(profile.WheelCount());
  if (batch.wheel_count() != 0 && batch.wheel_count() != profile.WheelCount()) {
    RefuseBatch("wheel_count is {}, but profile {} has {} wheels", batch.wheel_count(), Quoted(profile.name),
                wheels);
  }
  const int rows = batch.pressure_pa_size() / wheels;
  if (rows * wheels != batch.pressure_pa_size()) {
    RefuseBatch("pressure_pa has {} values, which is not a multiple of the {} wheels of profile {}",
                batch.pressure_pa_size(), wheels, Quoted(profile.name));
  }
  if (static_cast<std::size_t>(rows) > limits.batch_samples) {
    throw Refusal(Reason::kBatchSamples,
                  fmt::format("the batch has {} samples, over the limit of {} (limits.batch_samples)", rows,
                              limits.batch_samples));
  }
  if (rows > 0) CheckPeriod(batch.period_s(), limits);
  if (!batch.time_correction_ns().empty() && batch.time_correction_ns_size() != rows) {
    RefuseBatch("time_correction_ns has {} values; give none, or one for each of the {} samples",
                batch.time_correction_ns_size(), rows);
  }
  CheckOptionalInput("temperature_c", batch.temperature_c(), rows);
  CheckOptionalInput("speed_mps", batch.speed_mps(), rows);
  CheckOptionalInput("lateral_mps2", batch.lateral_mps2(), rows);

  samples.resize(rows);
  for (int row = 0; row < rows; ++row) {
    samples[row] = {wire::RowTimeNs(batch, row),
                    {batch.pressure_pa().data() + row * wheels, profile.WheelCount()},
                    OptionalInput(batch.temperature_c(), row),
                    OptionalInput(batch.speed_mps(), row),
                    OptionalInput(batch.lateral_mps2(), row)};
  }
}

}  // namespace strutd::server
