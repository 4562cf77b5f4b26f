#pragma once

#include <map>
#include <string>

namespace strutd::cli {

/// How far each daemon's records have been printed, by its HOST:PORT.
class Cursors {
 public:
  /// `file` may be empty, or not exist yet. Each of its lines is "HOST:PORT CURSOR". Throws InputError.
  explicit Cursors(std::string file);

  /// Empty if there is none.
  [[nodiscard]] std::string Of(const std::string& server) const;
  void Set(const std::string& server, const std::string& cursor) { by_server_[server] = cursor; }
  /// Replaces the file, if there is one.
  void Save() const;

 private:
  std::string file_;
  std::map<std::string, std::string> by_server_;
};

}  // namespace strutd::cli
