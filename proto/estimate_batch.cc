#include "proto/estimate_batch.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "core/input_error.h"
#include "proto/batch_times.h"

namespace strutd::wire {
namespace {

using google::protobuf::RepeatedField;

constexpr FieldMask kTruckDefaults =
    FieldBit(v1::FIELD_LOAD) | FieldBit(v1::FIELD_LTR) | FieldBit(v1::FIELD_ROLLOVER_LEVEL);

template <typename Value, std::size_t kSize>
void AppendValues(const std::array<Value, kSize>& values, int count, RepeatedField<Value>* array) {
  // A copy of a fixed size needs no call.
  constexpr int kUsualCount = 8;
  if (array->Capacity() - array->size() < std::max(count, kUsualCount))
    array->Reserve(array->size() + std::max(count, kUsualCount));
  Value* const added = array->AddNAlreadyReserved(count);
  std::memcpy(added, values.data(), kUsualCount * sizeof(Value));
  if (count > kUsualCount) std::copy_n(values.begin(), count, added);
}

template <typename Value, std::size_t kSize>
void ReadValues(const RepeatedField<Value>& array, int row, int count, std::array<Value, kSize>& values) {
  if (!array.empty()) std::copy_n(array.begin() + row * count, count, values.begin());
}

template <typename Wire, typename Value>
void ReadValue(const RepeatedField<Wire>& array, int row, Value& value) {
  if (!array.empty()) value = static_cast<Value>(array[row]);
}

}  // namespace

FieldMask RequestedFields(const v1::OutputOptions& options) {
  FieldMask fields = 0;
  for (const int field : options.fields()) {
    if (field == v1::FIELD_UNSPECIFIED || !v1::Field_IsValid(field)) {
      throw InputError(fmt::format("output.fields holds {}, which is not a field", field));
    }
    fields |= FieldBit(static_cast<v1::Field>(field));
  }
  return fields;
}

FieldMask DefaultFields(const Profile& profile) {
  if (profile.IsBench()) return FieldBit(v1::FIELD_STRUT);
  return kTruckDefaults;
}

void AppendEstimate(const Estimate& estimate, FieldMask fields, v1::EstimateBatch& batch) {
  const auto wanted = [fields](v1::Field field) { return (fields & FieldBit(field)) != 0; };
  const auto wheels = static_cast<int>(estimate.wheel_count);
  AppendRowTime(batch, batch.flags_size(), estimate.time_ns);
  batch.set_wheel_count(wheels);
  batch.add_flags(estimate.flags);
  if (wanted(v1::FIELD_LOAD)) AppendValues(estimate.load_n, wheels, batch.mutable_load_n());
  if (wanted(v1::FIELD_LTR)) batch.add_ltr(estimate.ltr);
  if (wanted(v1::FIELD_ROLLOVER_LEVEL)) {
    batch.add_rollover_level(static_cast<std::uint32_t>(estimate.rollover_level));
  }
  if ((fields & ~kTruckDefaults) == 0) return;
  if (wanted(v1::FIELD_LOAD_SD)) AppendValues(estimate.load_sd_n, wheels, batch.mutable_load_sd_n());
  if (wanted(v1::FIELD_STRUT)) {
    AppendValues(estimate.force_n, wheels, batch.mutable_force_n());
    AppendValues(estimate.travel_m, wheels, batch.mutable_travel_m());
    AppendValues(estimate.speed_mps, wheels, batch.mutable_speed_mps());
  }
  if (wanted(v1::FIELD_AXLE_LTR) && wheels > 1) {
    AppendValues(estimate.axle_ltr, wheels / 2, batch.mutable_axle_ltr());
  }
  if (wanted(v1::FIELD_WHEEL_FLAGS)) AppendValues(estimate.wheel_flags, wheels, batch.mutable_wheel_flags());
  if (wanted(v1::FIELD_ROLLOVER_PREDICTION)) {
    batch.add_ltr_predicted(estimate.ltr_predicted);
    batch.add_time_to_lift_s(estimate.time_to_lift_s);
  }
  if (wanted(v1::FIELD_PAYLOAD)) {
    batch.add_payload_kg(estimate.payload_kg);
    batch.add_payload_offset_x_m(estimate.payload_offset_x_m);
    batch.add_payload_offset_y_m(estimate.payload_offset_y_m);
    batch.add_haul_state(static_cast<v1::HaulState>(estimate.haul_state));
  }
  if (wanted(v1::FIELD_LATERAL_ACCELERATION)) batch.add_lateral_mps2(estimate.lateral_mps2);
  if (wanted(v1::FIELD_SLOPE)) {
    batch.add_grade_percent(estimate.grade_percent);
    batch.add_crossfall_percent(estimate.crossfall_percent);
  }
  if (wanted(v1::FIELD_STABILITY_MARGIN)) batch.add_stability_margin(estimate.stability_margin);
  if (wanted(v1::FIELD_POSITION)) {
    batch.add_latitude_deg(estimate.auxiliary.latitude_deg);
    batch.add_longitude_deg(estimate.auxiliary.longitude_deg);
  }
}

int CheckedRowCount(const v1::EstimateBatch& batch) {
  const int rows = batch.flags_size();
  const std::int64_t wheels = batch.wheel_count();
  const auto fit = [rows](std::int64_t per_row, const auto&... arrays) {
    return ((arrays.empty() || arrays.size() == per_row * rows) && ...);
  };
  if (batch.wheel_count() > kMaxWheels ||
      !fit(1, batch.time_correction_ns(), batch.ltr(), batch.rollover_level(), batch.ltr_predicted(),
           batch.time_to_lift_s(), batch.payload_kg(), batch.payload_offset_x_m(), batch.payload_offset_y_m(),
           batch.haul_state(), batch.lateral_mps2(), batch.grade_percent(), batch.crossfall_percent(),
           batch.stability_margin(), batch.latitude_deg(), batch.longitude_deg()) ||
      !fit(wheels, batch.load_n(), batch.load_sd_n(), batch.force_n(), batch.travel_m(), batch.speed_mps(),
           batch.wheel_flags()) ||
      !fit(wheels / 2, batch.axle_ltr())) {
    throw InputError(fmt::format("an estimate batch's arrays do not fit {} rows of {} wheels", rows, wheels));
  }
  return rows;
}

Estimate ReadEstimate(const v1::EstimateBatch& batch, int row) {
  const auto wheels = static_cast<int>(batch.wheel_count());
  Estimate estimate;
  estimate.time_ns = RowTimeNs(batch, row);
  estimate.wheel_count = batch.wheel_count();
  estimate.flags = batch.flags(row);
  ReadValues(batch.load_n(), row, wheels, estimate.load_n);
  ReadValues(batch.load_sd_n(), row, wheels, estimate.load_sd_n);
  ReadValues(batch.force_n(), row, wheels, estimate.force_n);
  ReadValues(batch.travel_m(), row, wheels, estimate.travel_m);
  ReadValues(batch.speed_mps(), row, wheels, estimate.speed_mps);
  ReadValues(batch.wheel_flags(), row, wheels, estimate.wheel_flags);
  ReadValues(batch.axle_ltr(), row, wheels / 2, estimate.axle_ltr);
  ReadValue(batch.ltr(), row, estimate.ltr);
  ReadValue(batch.rollover_level(), row, estimate.rollover_level);
  ReadValue(batch.ltr_predicted(), row, estimate.ltr_predicted);
  ReadValue(batch.time_to_lift_s(), row, estimate.time_to_lift_s);
  ReadValue(batch.payload_kg(), row, estimate.payload_kg);
  ReadValue(batch.payload_offset_x_m(), row, estimate.payload_offset_x_m);
  ReadValue(batch.payload_offset_y_m(), row, estimate.payload_offset_y_m);
  ReadValue(batch.haul_state(), row, estimate.haul_state);
  ReadValue(batch.lateral_mps2(), row, estimate.lateral_mps2);
  ReadValue(batch.grade_percent(), row, estimate.grade_percent);
  ReadValue(batch.crossfall_percent(), row, estimate.crossfall_percent);
  ReadValue(batch.stability_margin(), row, estimate.stability_margin);
  ReadValue(batch.latitude_deg(), row, estimate.auxiliary.latitude_deg);
  ReadValue(batch.longitude_deg(), row, estimate.auxiliary.longitude_deg);
  return estimate;
}

}  // namespace strutd::wire
