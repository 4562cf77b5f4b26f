#include "proto/sample_batch.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/input_error.h"
#include "core/signals/signal_table.h"
#include "proto/batch_times.h"

namespace strutd::wire {
namespace {

template <typename Value>
struct InputField {
  int number;
  const google::protobuf::RepeatedField<Value>& (v1::SampleBatch::*get)() const;
  google::protobuf::RepeatedField<Value>* (v1::SampleBatch::*edit)();
};

using Batch = v1::SampleBatch;

/// In the order of the signal table. Protobuf's reflection would find them too, at ten times the cost.
constexpr std::tuple kInputFields{
    InputField<float>{Batch::kTemperatureCFieldNumber, &Batch::temperature_c, &Batch::mutable_temperature_c},
    InputField<float>{Batch::kSpeedMpsFieldNumber, &Batch::speed_mps, &Batch::mutable_speed_mps},
    InputField<float>{Batch::kLateralMps2FieldNumber, &Batch::lateral_mps2, &Batch::mutable_lateral_mps2},
    InputField<float>{Batch::kAccelXMps2FieldNumber, &Batch::accel_x_mps2, &Batch::mutable_accel_x_mps2},
    InputField<float>{Batch::kAccelZMps2FieldNumber, &Batch::accel_z_mps2, &Batch::mutable_accel_z_mps2},
    InputField<float>{Batch::kYawRateRadpsFieldNumber, &Batch::yaw_rate_radps,
                      &Batch::mutable_yaw_rate_radps},
    InputField<float>{Batch::kPitchRadFieldNumber, &Batch::pitch_rad, &Batch::mutable_pitch_rad},
    InputField<float>{Batch::kRollRadFieldNumber, &Batch::roll_rad, &Batch::mutable_roll_rad},
    InputField<float>{Batch::kBodyAngleRadFieldNumber, &Batch::body_angle_rad,
                      &Batch::mutable_body_angle_rad},
    InputField<float>{Batch::kBodyUpFieldNumber, &Batch::body_up, &Batch::mutable_body_up},
    InputField<double>{Batch::kLatitudeDegFieldNumber, &Batch::latitude_deg, &Batch::mutable_latitude_deg},
    InputField<double>{Batch::kLongitudeDegFieldNumber, &Batch::longitude_deg, &Batch::mutable_longitude_deg},
};
static_assert(std::tuple_size_v<decltype(kInputFields)> == kSignalTable.size(), "a signal lacks its field");
constexpr auto kEachInput = std::make_index_sequence<kSignalTable.size()>();

template <std::size_t kIndex>
void WriteInput(std::span<const Sample> samples, Batch& batch) {
  constexpr auto kField = std::get<kIndex>(kInputFields);
  static_assert(kField.number == kSignalTable[kIndex].sample_batch_field);
  constexpr auto kGet = kSignalTable[kIndex].access.get;
  const double first = kGet(samples.front());
  const bool constant = std::ranges::all_of(samples, [first](const Sample& sample) {
    return kGet(sample) == first || (std::isnan(kGet(sample)) && std::isnan(first));
  });
  if (constant && std::isnan(first)) return;
  auto& values = *(batch.*kField.edit)();
  for (const Sample& sample : constant ? samples.first(1) : samples) values.Add(kGet(sample));
}

[[noreturn]] void RefuseInputLength(int field_number, int values, std::size_t rows) {
  throw InputError(fmt::format("{} has {} values; give none, one, or one for each of the {} samples",
                               Batch::descriptor()->FindFieldByNumber(field_number)->name(), values, rows));
}

template <std::size_t kIndex>
void ReadInput(const Batch& batch, std::span<Sample> samples) {
  constexpr auto kField = std::get<kIndex>(kInputFields);
  constexpr auto kSet = kSignalTable[kIndex].access.set;
  const auto& values = (batch.*kField.get)();
  if (values.empty()) return;
  const int step = values.size() == 1 ? 0 : 1;
  if (step != 0 && std::cmp_not_equal(values.size(), samples.size())) {
    RefuseInputLength(kField.number, values.size(), samples.size());
  }
  for (int index = 0; Sample & sample : samples) kSet(sample, values[std::exchange(index, index + step)]);
}

}  // namespace

void WriteSamples(std::span<const Sample> samples, v1::SampleBatch& batch) {
  if (samples.empty()) return;
  batch.set_wheel_count(samples.front().pressure_pa.size());
  for (int row = 0; const Sample& sample : samples) {
    AppendRowTime(batch, row++, sample.time_ns);
    if (sample.wrong_rate) batch.set_wrong_rate(true);
    batch.mutable_pressure_pa()->Add(sample.pressure_pa.begin(), sample.pressure_pa.end());
  }
  [&]<std::size_t... kIndex>(std::index_sequence<kIndex...>) { (WriteInput<kIndex>(samples, batch), ...); }
  (kEachInput);
}

void ReadSamples(const v1::SampleBatch& batch, std::span<Sample> samples) {
  if (!batch.time_correction_ns().empty() &&
      std::cmp_not_equal(batch.time_correction_ns_size(), samples.size())) {
    throw InputError(
        fmt::format("time_correction_ns has {} values; give none, or one for each of the {} samples",
                    batch.time_correction_ns_size(), samples.size()));
  }
  const std::size_t width = samples.empty() ? 0 : batch.pressure_pa_size() / samples.size();
  for (std::size_t row = 0; row < samples.size(); ++row) {
    samples[row] = {RowTimeNs(batch, static_cast<int>(row)),
                    {batch.pressure_pa().data() + row * width, width}};
    samples[row].wrong_rate = batch.wrong_rate();
  }
  [&]<std::size_t... kIndex>(std::index_sequence<kIndex...>) { (ReadInput<kIndex>(batch, samples), ...); }
  (kEachInput);
}

}  // namespace strutd::wire
