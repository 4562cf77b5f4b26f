#pragma once

#include <fmt/core.h>

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// Logging to standard error, from any thread. A call never waits for the reader of that stream, and whatever
// a message holds, it stays one line of valid UTF-8.
namespace strutd::server {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

struct LogSettings {
  LogLevel level = LogLevel::kInfo;
  bool json = false;
};

void ConfigureLog(const LogSettings& settings);

/// Waits, for a second at most, until the lines so far are written.
void FlushLog();

/// Lines lost because standard error was not being read.
[[nodiscard]] std::uint64_t DroppedLogLines();

void LogLine(LogLevel level, std::string_view message);

/// Users' text for a message: in quotes, with escapes, and cut short if it is long.
[[nodiscard]] std::string Quoted(std::string_view text);

template <typename... Args>
void LogDebug(fmt::format_string<Args...> format, Args&&... args) {
  LogLine(LogLevel::kDebug, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void LogInfo(fmt::format_string<Args...> format, Args&&... args) {
  LogLine(LogLevel::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void LogWarning(fmt::format_string<Args...> format, Args&&... args) {
  LogLine(LogLevel::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void LogError(fmt::format_string<Args...> format, Args&&... args) {
  LogLine(LogLevel::kError, fmt::format(format, std::forward<Args>(args)...));
}

/// For a line that outside input can repeat. It passes kBurst lines in each window, and the next line to pass
/// says how many were held back:
///   static LogLimiter limiter;
///   limiter.Log(LogLevel::kWarning, "unknown sender {}", address);
class LogLimiter {
 public:
  static constexpr std::uint64_t kBurst = 10;
  static constexpr std::int64_t kWindowS = 10;

  template <typename... Args>
  void Log(LogLevel level, fmt::format_string<Args...> format, Args&&... args) {
    if (const auto held_back = Admit()) {
      Write(level, fmt::format(format, std::forward<Args>(args)...), *held_back);
    }
  }

 private:
  /// If a line may pass, the number held back since the last one.
  std::optional<std::uint64_t> Admit();
  static void Write(LogLevel level, std::string_view message, std::uint64_t held_back);

  std::atomic<std::int64_t> window_end_s_{0};
  std::atomic<std::uint64_t> lines_in_window_{0};
  std::atomic<std::uint64_t> held_back_{0};
};

}  // namespace strutd::server
