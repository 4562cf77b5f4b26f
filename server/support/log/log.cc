#include "server/support/log/log.h"

#include <spdlog/async_logger.h>
#include <spdlog/details/thread_pool.h>
#include <spdlog/sinks/base_sink.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <mutex>
#include <thread>

#include "server/support/log/escape.h"

namespace strutd::server {
namespace {

constexpr std::size_t kQueuedLines = 1024;
constexpr std::size_t kMaxQuotedBytes = 160;

/// Writes without the C library's lock on stderr, which exit() would wait for while nobody reads.
class StandardErrorSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  std::atomic<std::uint64_t> lines_written{0};

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    for (std::size_t done = 0; done < line.size();) {
      const ssize_t count = write(STDERR_FILENO, line.data() + done, line.size() - done);
      if (count < 0 && errno != EINTR) break;
      if (count > 0) done += static_cast<std::size_t>(count);
    }
    ++lines_written;
  }
  void flush_() override {}
};

/// A logger and a sink for one format, so that a reload cannot print a queued line in the other.
struct Channel {
  Channel(const std::shared_ptr<spdlog::details::thread_pool>& writer, const std::string& pattern)
      : logger(std::make_shared<spdlog::async_logger>("strutd", sink, writer,
                                                      spdlog::async_overflow_policy::overrun_oldest)) {
    logger->set_pattern(pattern, spdlog::pattern_time_type::utc);
    logger->set_level(spdlog::level::debug);
  }

  std::shared_ptr<StandardErrorSink> sink = std::make_shared<StandardErrorSink>();
  std::shared_ptr<spdlog::async_logger> logger;
};

struct LogState {
  std::shared_ptr<spdlog::details::thread_pool> writer =
      std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1);
  Channel text{writer, "%Y-%m-%dT%H:%M:%S.%eZ %l %v"};
  Channel json{writer, R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})"};
  std::atomic<LogLevel> level{LogLevel::kInfo};
  std::atomic<bool> use_json{false};
  std::atomic<std::uint64_t> lines_queued{0};
};

/// Never destroyed: library threads may log during exit, and the writer may be blocked.
LogState& State() {
  static auto* const state = new LogState;
  return *state;
}

}  // namespace

void ConfigureLog(const LogSettings& settings) {
  State().level = settings.level;
  State().use_json = settings.json;
}

void FlushLog() {
  LogState& state = State();
  const std::uint64_t queued = state.lines_queued;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  while (state.text.sink->lines_written + state.json.sink->lines_written + DroppedLogLines() < queued &&
         std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

std::uint64_t DroppedLogLines() { return State().writer->overrun_counter(); }

void LogLine(LogLevel level, std::string_view message) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  LogState& state = State();
  if (level < state.level) return;
  const bool json = state.use_json;
  const std::string line = json ? EscapeQuotes(EscapeUnprintable(message)) : EscapeUnprintable(message);
  ++state.lines_queued;
  (json ? state.json : state.text)
      .logger->log(kLevels[static_cast<std::size_t>(level)], spdlog::string_view_t(line));
}

std::string Quoted(std::string_view text) {
  return fmt::format("\"{}\"{}", EscapeUnprintable(EscapeQuotes(text.substr(0, kMaxQuotedBytes))),
                     text.size() > kMaxQuotedBytes ? "..." : "");
}

std::optional<std::uint64_t> LogLimiter::Admit() {
  const std::int64_t now_s = std::chrono::steady_clock::now().time_since_epoch() / std::chrono::seconds(1);
  std::int64_t end_s = window_end_s_;
  if (now_s >= end_s && window_end_s_.compare_exchange_strong(end_s, now_s + kWindowS)) lines_in_window_ = 0;
  if (lines_in_window_++ < kBurst) return held_back_.exchange(0);
  ++held_back_;
  return std::nullopt;
}

void LogLimiter::Write(LogLevel level, std::string_view message, std::uint64_t held_back) {
  if (held_back == 0) return LogLine(level, message);
  LogLine(level, fmt::format("{} ({} similar lines were held back)", message, held_back));
}

}  // namespace strutd::server
