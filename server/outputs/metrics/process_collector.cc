#include <unistd.h>

#include <ctime>
#include <filesystem>
#include <fstream>

#include "core/version.h"
#include "server/outputs/metrics/collectors.h"
#include "server/support/log/log.h"

namespace strutd::server {

void CollectProcess(MetricFamilies& families) {
  FamilyBuilder("strutd_build_info", "Always 1; the label gives the release.")
      .Add(1, {{"version", std::string(Version())}})
      .MoveTo(families);
  FamilyBuilder("strutd_dropped_log_lines_total", "Log lines lost because standard error was not being read.")
      .Add(DroppedLogLines())
      .MoveTo(families);
  FamilyBuilder("strutd_process_cpu_seconds_total", "CPU time, user and system.")
      .Add(static_cast<double>(std::clock()) / CLOCKS_PER_SEC)
      .MoveTo(families);

  double total_pages = 0;
  double resident_pages = 0;
  if (std::ifstream("/proc/self/statm") >> total_pages >> resident_pages) {
    FamilyBuilder("strutd_process_resident_memory_bytes", "Memory in use.")
        .Add(resident_pages * getpagesize())
        .MoveTo(families);
  }
  std::error_code error;
  if (const std::filesystem::directory_iterator descriptors("/proc/self/fd", error); !error) {
    FamilyBuilder("strutd_process_open_fds", "Open file descriptors.")
        .Add(std::distance(descriptors, {}))
        .MoveTo(families);
  }
}

}  // namespace strutd::server
