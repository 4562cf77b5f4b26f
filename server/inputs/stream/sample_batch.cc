#include "server/inputs/stream/sample_batch.h"

#include <limits>

#include "core/input_error.h"
#include "core/pipeline/thinning.h"
#include "core/signals/rates.h"
#include "proto/sample_batch.h"
#include "server/support/limits/refusal.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

/// A period measured from timestamps may be a little off.
constexpr double kRateSlack = 1.005;

template <typename... Args>
[[noreturn]] void RefuseBatch(fmt::format_string<Args...> format, Args&&... args) {
  throw Refusal(Reason::kInvalidBatch, fmt::format(format, std::forward<Args>(args)...));
}

void CheckPeriod(double period_s, const Limits& limits) {
  if (!(period_s > 0 && period_s <= kRateSlack / kSlowestFeedHz)) {
    RefuseBatch("period_s is {:g}; it must be the seconds between samples, for {:g} to {:g} Hz", period_s,
                kSlowestFeedHz, limits.sample_rate_hz);
  }
  if (period_s * limits.sample_rate_hz * kRateSlack < 1) {
    throw Refusal(Reason::kSampleRate, fmt::format("period_s means {:g} Hz, over the limit of {:g} "
                                                   "(limits.sample_rate_hz)",
                                                   1 / period_s, limits.sample_rate_hz));
  }
}

std::size_t SensorCount(const Profile& profile) {
  std::size_t count = 0;
  for (std::size_t wheel = 0; wheel < profile.WheelCount(); ++wheel)
    count += profile.SensorWheel(wheel) == wheel;
  return count;
}

/// Turns rows by sensor into rows by wheel, in which a linked wheel has no reading of its own.
void SpreadOverWheels(const Profile& profile, SampleRows& rows) {
  const std::size_t wheels = profile.WheelCount();
  rows.spread_pa.assign(rows.samples.size() * wheels, kMissing);
  std::span<float> rest = rows.spread_pa;
  for (Sample& sample : rows.samples) {
    for (std::size_t wheel = 0, sensor = 0; wheel < wheels; ++wheel) {
      if (profile.SensorWheel(wheel) == wheel) rest[wheel] = sample.pressure_pa[sensor++];
    }
    sample.pressure_pa = rest.first(wheels);
    rest = rest.subspan(wheels);
  }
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

void SampleRows::Read(const v1::SampleBatch& batch, const Profile& profile, const Limits& limits) {
  const std::size_t width = batch.wheel_count() != 0 ? batch.wheel_count() : profile.WheelCount();
  const bool by_sensor = width != profile.WheelCount();
  if (by_sensor && width != SensorCount(profile)) {
    const std::size_t sensors = SensorCount(profile);
    RefuseBatch("wheel_count is {}, but profile {} has {} wheels{}", width, Quoted(profile.name),
                profile.WheelCount(),
                sensors == profile.WheelCount() ? "" : fmt::format(" and {} sensors", sensors));
  }
  const std::size_t rows = batch.pressure_pa_size() / width;
  if (batch.pressure_pa_size() % width != 0) {
    RefuseBatch("pressure_pa has {} values, which is not a multiple of the {} {} of profile {}",
                batch.pressure_pa_size(), width, by_sensor ? "sensors" : "wheels", Quoted(profile.name));
  }
  if (rows > limits.batch_samples) {
    throw Refusal(Reason::kBatchSamples,
                  fmt::format("the batch has {} samples, over the limit of {} (limits.batch_samples)", rows,
                              limits.batch_samples));
  }
  if (rows > 0) CheckPeriod(batch.period_s(), limits);
  if (batch.first_sample() > std::numeric_limits<std::uint64_t>::max() - rows) {
    RefuseBatch("first_sample is {}, which leaves no numbers for the rest", batch.first_sample());
  }
  samples.resize(rows);
  try {
    wire::ReadSamples(batch, samples);
  } catch (const InputError& error) {
    RefuseBatch("{}", error.what());
  }
  if (by_sensor) SpreadOverWheels(profile, *this);
}

}  // namespace strutd::server
