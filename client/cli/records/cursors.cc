#include "client/cli/records/cursors.h"

#include <fmt/core.h>

#include <filesystem>
#include <sstream>

#include "client/cli/common/output.h"
#include "core/text/line_reader.h"

namespace strutd::cli {

Cursors::Cursors(std::string file) : file_(std::move(file)) {
  if (file_.empty() || !std::filesystem::exists(file_)) return;
  LineReader lines = LineReader::Open(file_);
  for (std::string_view line; lines.Next(line);) {
    std::istringstream words{std::string(line)};
    std::string server;
    if (!(words >> server)) continue;
    // The file will be replaced, so one that is something else must not pass.
    if (std::string more;
        server.find(':') == std::string::npos || !(words >> by_server_[server]) || words >> more) {
      lines.Fail("a cursor file has lines of the form HOST:PORT CURSOR");
    }
  }
}

std::string Cursors::Of(const std::string& server) const {
  const auto found = by_server_.find(server);
  return found == by_server_.end() ? "" : found->second;
}

void Cursors::Save() const {
  if (file_.empty()) return;
  std::string text;
  for (const auto& [server, cursor] : by_server_) text += fmt::format("{} {}\n", server, cursor);
  WriteOutputFile(file_, text);
}

}  // namespace strutd::cli
