#pragma once

#include <span>

#include "core/estimate/sample.h"
#include "strutd/v1/estimate.pb.h"

// Between Sample and the rows of a SampleBatch, for every input of core/signals/signal_table.h.
namespace strutd::wire {

/// Writes the times, pressures, wheel count and optional inputs of a batch that has its period and no rows
/// yet. An input that never changes takes one value, and one that is always missing takes none.
void WriteSamples(std::span<const Sample> samples, v1::SampleBatch& batch);

/// Fills one sample for each row, all with as many pressures, which point into the batch. Throws InputError
/// if an array does not fit that number of rows.
void ReadSamples(const v1::SampleBatch& batch, std::span<Sample> samples);

}  // namespace strutd::wire
