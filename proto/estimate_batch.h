#pragma once

#include <cstdint>

#include "core/estimate/estimate.h"
#include "strutd/v1/estimate.pb.h"

// Between Estimate and the rows of an EstimateBatch. Whatever a row carries makes the round trip exactly; the
// speed, temperature and pressures that were sent do not travel back.
namespace strutd::wire {

/// A set of v1::Field.
using FieldMask = std::uint32_t;

[[nodiscard]] constexpr FieldMask FieldBit(v1::Field field) { return 1U << field; }

inline constexpr FieldMask kAllFields = (FieldBit(v1::Field_MAX) << 1) - FieldBit(v1::FIELD_LOAD);

/// The fields that `options` lists, or 0 if it lists none. Throws InputError for an unknown one.
[[nodiscard]] FieldMask RequestedFields(const v1::OutputOptions& options);

/// What a reader gets who lists no fields.
[[nodiscard]] FieldMask DefaultFields(const Profile& profile);

/// Adds a row. Set the batch's period first, and give every row the same fields.
void AppendEstimate(const Estimate& estimate, FieldMask fields, v1::EstimateBatch& batch);

/// The number of rows. Throws InputError if an array is neither empty nor of the length that they need.
[[nodiscard]] int CheckedRowCount(const v1::EstimateBatch& batch);

/// A row of a batch that CheckedRowCount() has passed. Absent fields keep Estimate's defaults.
[[nodiscard]] Estimate ReadEstimate(const v1::EstimateBatch& batch, int row);

}  // namespace strutd::wire
