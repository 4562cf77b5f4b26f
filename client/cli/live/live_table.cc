#include "client/cli/live/live_table.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "client/cli/common/output.h"
#include "client/cli/live/vehicle_text.h"

namespace strutd::cli {
namespace {

auto Danger(const Estimate& estimate) { return std::pair(estimate.rollover_level, std::abs(estimate.ltr)); }

/// Leaves room for the titles, a line about the rest, and the cursor.
std::size_t VehiclesThatFit() {
  winsize size{};
  const int lines = ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row != 0 ? size.ws_row : 24;
  return std::max(lines - 3, 1);
}

}  // namespace

LiveTable::LiveTable(std::chrono::duration<double> silent_after)
    : silent_after_(silent_after), on_terminal_(::isatty(STDOUT_FILENO) != 0) {}

void LiveTable::Update(const client::Rows& rows) {
  if (rows.estimates.empty() && !entries_.contains(rows.vehicle.id)) return;
  Entry& entry = entries_[rows.vehicle.id];
  const auto now = std::chrono::steady_clock::now();
  // While a truck catches up, its present is shown and not its past.
  if (rows.backlog && !rows.end_of_recording && entry.ahead && now - entry.received < silent_after_) return;
  entry.vehicle = rows.vehicle;
  entry.received = now;
  entry.ahead = rows.ahead;
  entry.backlog = rows.backlog;
  entry.ended = rows.end_of_recording;
  for (const Estimate& estimate : rows.estimates) {
    if (std::exchange(entry.drawn, false) || Danger(estimate) >= Danger(entry.estimate))
      entry.estimate = estimate;
  }
}

std::string LiveTable::Text(std::size_t max_vehicles) const {
  std::vector<const Entry*> shown;
  shown.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) shown.push_back(&entry);
  if (shown.size() > max_vehicles) {
    std::ranges::stable_sort(shown, std::greater(),
                             [](const Entry* entry) { return entry->estimate.rollover_level; });
    shown.resize(max_vehicles);
  }

  std::vector<TextTable::Column> columns = EstimateColumns();
  columns.insert(columns.begin(), {{"VEHICLE"}, {"STATE"}});
  TextTable table(columns);
  const auto now = std::chrono::steady_clock::now();
  for (const Entry* entry : shown) {
    const std::chrono::duration<double> idle = now - entry->received;
    std::string state = entry->backlog ? "catching_up" : "live";
    if (idle > silent_after_) state = fmt::format("silent {:.0f} s", idle.count());
    if (entry->ended) state = "ended";
    std::vector<std::string> cells = {entry->vehicle.id, state};
    AppendEstimateCells(entry->vehicle, entry->estimate, cells);
    table.AddRow(std::move(cells));
  }
  const std::size_t hidden = entries_.size() - shown.size();
  return table.ToString() + (hidden == 0 ? "" : fmt::format("and {} more\n", hidden));
}

void LiveTable::Draw() {
  if (entries_.empty()) return;
  if (on_terminal_) {
    const std::string text = Text(VehiclesThatFit());
    // Up over the last table, erase below, and write with wrapping off so that the lines can be counted.
    const std::string up = drawn_lines_ == 0 ? "" : fmt::format("\x1B[{}A", drawn_lines_);
    WriteStandardOutput(fmt::format("{}\r\x1B[J\x1B[?7l{}\x1B[?7h", up, text));
    drawn_lines_ = std::ranges::count(text, '\n');
  } else {
    WriteStandardOutput(Text(std::numeric_limits<std::size_t>::max()) + '\n');
  }
  std::erase_if(entries_, [](const auto& item) { return item.second.ended; });
  for (auto& [id, entry] : entries_) entry.drawn = true;
}

}  // namespace strutd::cli
