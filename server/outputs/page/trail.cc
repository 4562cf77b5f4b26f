#include "server/outputs/page/trail.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <chrono>
#include <cmath>

namespace strutd::server {
namespace {

std::uint64_t NextTrailName() {
  static std::atomic<std::uint64_t> next(std::chrono::system_clock::now().time_since_epoch().count());
  return next++;
}

}  // namespace

void Trail::Add(const Estimate& estimate) {
  if (count_ == 0 || estimate.time_ns <= last_ns_ || estimate.wheel_count != wheel_count_) {
    name_ = NextTrailName();
    start_ns_ = estimate.time_ns;
    wheel_count_ = estimate.wheel_count;
    count_ = 0;
    times_s_.clear();
    times_s_.reserve(kRows);
    values_.resize(kRows * Width());
  }
  last_ns_ = estimate.time_ns;
  const std::size_t slot = count_++ % kRows;
  if (slot == times_s_.size()) times_s_.emplace_back();
  // Unsigned, since a sender's clock may jump across the whole range.
  times_s_[slot] = 1e-9 * static_cast<double>(static_cast<std::uint64_t>(last_ns_) -
                                              static_cast<std::uint64_t>(start_ns_));
  float* row = &values_[slot * Width()];
  const bool is_bench = wheel_count_ == 1;
  row[0] = is_bench ? kMissing : estimate.ltr;
  row[1] = is_bench ? kMissing : estimate.ltr_predicted;
  std::copy_n((is_bench ? estimate.force_n : estimate.load_n).begin(), wheel_count_, row + 2);
}

TrailUpdate Trail::After(std::string_view cursor) const {
  const std::string prefix = fmt::format("{:x}-", name_);
  std::uint64_t next = 0;
  const bool is_ours = cursor.starts_with(prefix) &&
                       std::from_chars(cursor.begin() + prefix.size(), cursor.end(), next).ec == std::errc();
  TrailUpdate update;
  update.cursor = prefix + std::to_string(count_);
  update.restart = !is_ours || next < FirstKept() || next > count_;
  for (next = update.restart ? FirstKept() : next; next < count_; ++next) {
    const std::size_t slot = next % kRows;
    std::vector<double>& row = update.rows.emplace_back(1, times_s_[slot]);
    row.insert(row.end(), &values_[slot * Width()], &values_[slot * Width()] + Width());
  }
  return update;
}

float Trail::PeakLtr() const {
  float peak = 0;
  for (std::uint64_t row = count_; row-- > FirstKept();) {
    if (times_s_[(count_ - 1) % kRows] - times_s_[row % kRows] > kPeakWindowS) break;
    const float ltr = values_[row % kRows * Width()];
    if (std::abs(ltr) > std::abs(peak)) peak = ltr;
  }
  return peak;
}

}  // namespace strutd::server
