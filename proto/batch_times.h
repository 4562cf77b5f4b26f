#pragma once

#include <cmath>
#include <cstdint>

// The times of the rows of a SampleBatch or an EstimateBatch, as strutd/v1/estimate.proto defines them.
namespace strutd::wire {

/// Sums wrap, so that any times make the round trip and no batch can overflow.
[[nodiscard]] inline std::int64_t WrappingSum(std::int64_t a, std::int64_t b) {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
}

template <typename Batch>
[[nodiscard]] std::int64_t EvenRowTimeNs(const Batch& batch, int row) {
  const double offset_ns = row * batch.period_s() * 1e9;
  // Within this range, adding a half rounds as the call does, and sooner.
  if (!(offset_ns >= 1 && offset_ns < 1e15))
    return WrappingSum(batch.start_time_ns(), std::llround(offset_ns));
  // NOLINTNEXTLINE(bugprone-incorrect-roundings)
  return WrappingSum(batch.start_time_ns(), static_cast<std::int64_t>(offset_ns + 0.5));
}

/// The batch's corrections must be absent, or reach to `row`.
template <typename Batch>
[[nodiscard]] std::int64_t RowTimeNs(const Batch& batch, int row) {
  const std::int64_t even_ns = EvenRowTimeNs(batch, row);
  return batch.time_correction_ns().empty() ? even_ns : WrappingSum(even_ns, batch.time_correction_ns(row));
}

/// Records the exact time of the next row. Set the period first, and call this for rows 0, 1, 2, ...
/// The corrections stay empty for as long as the rows are evenly spaced.
template <typename Batch>
void AppendRowTime(Batch& batch, int row, std::int64_t time_ns) {
  if (row == 0) return batch.set_start_time_ns(time_ns);
  const auto correction_ns = static_cast<std::int64_t>(static_cast<std::uint64_t>(time_ns) -
                                                       static_cast<std::uint64_t>(EvenRowTimeNs(batch, row)));
  if (batch.time_correction_ns().empty()) {
    if (correction_ns == 0) return;
    batch.mutable_time_correction_ns()->Resize(row, 0);
  }
  batch.add_time_correction_ns(correction_ns);
}

}  // namespace strutd::wire
