#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <string>

#include "client/listener.h"

namespace strutd::cli {

/// The table of `watch`, with a line a vehicle. On a terminal it is redrawn in place.
class LiveTable {
 public:
  /// A vehicle is shown as silent once it has sent nothing for `silent_after`.
  explicit LiveTable(std::chrono::duration<double> silent_after);

  void Update(const client::Rows& rows);

  /// Writes the table to standard output, if it has a vehicle.
  void Draw();

  /// Something else has been printed, which the next drawing must not overwrite.
  void KeepScreen() { drawn_lines_ = 0; }

 private:
  struct Entry {
    client::VehicleDescription vehicle;
    Estimate estimate;  ///< Of the rows since the last drawing, the one closest to a rollover.
    std::chrono::steady_clock::time_point received;
    bool drawn = true;
    bool backlog = false;
    bool ahead = false;
    bool ended = false;
  };

  [[nodiscard]] std::string Text(std::size_t max_vehicles) const;

  const std::chrono::duration<double> silent_after_;
  const bool on_terminal_;
  std::map<std::string, Entry> entries_;
  std::size_t drawn_lines_ = 0;
};

}  // namespace strutd::cli
