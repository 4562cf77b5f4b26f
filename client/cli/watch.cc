#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <list>
#include <memory>
#include <optional>
#include <thread>

#include "client/cli/common/command.h"
#include "client/cli/common/connection_options.h"
#include "client/cli/common/output.h"
#include "client/cli/live/interrupt.h"
#include "client/cli/live/link_reporter.h"
#include "client/cli/live/live_table.h"
#include "client/cli/live/vehicle_text.h"
#include "client/subscription.h"
#include "core/annotated_mutex.h"
#include "core/formats/estimate_csv.h"
#include "core/input_error.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

struct WatchArguments {
  std::string vehicle;
  std::string format = "table";
  std::optional<double> rate_hz;
  std::optional<double> duration_s;
  std::optional<double> count;
  bool until_end = false;
  ConnectionOptions connection;

  [[nodiscard]] bool IsTable() const { return format == "table"; }
  [[nodiscard]] double RateHz() const { return rate_hz.value_or(IsTable() ? 2 : 0); }
  [[nodiscard]] double TablePeriodS() const { return RateHz() > 0 ? std::max(1 / RateHz(), 0.1) : 0.1; }
};

/// Prints what the subscriptions to all servers bring, and decides when to stop. It is thread-safe.
class WatchOutput {
 public:
  WatchOutput(const WatchArguments& arguments, std::size_t server_count)
      : arguments_(arguments),
        untried_servers_(server_count),
        table_(std::chrono::duration<double>(2 + 2 * arguments.TablePeriodS())) {}

  void Print(const client::Rows& rows) {
    const MutexLock lock(mutex_);
    // A CSV file is a history, in which each sample has one row.
    if (done_ || (rows.ahead && arguments_.format == "csv")) return;
    client::Rows wanted = rows;
    if (arguments_.count) {
      const auto left = static_cast<std::size_t>(*arguments_.count) - row_count_;
      wanted.estimates = rows.estimates.first(std::min(left, rows.estimates.size()));
      done_ = wanted.estimates.size() == left;
    }
    row_count_ += wanted.estimates.size();
    done_ = done_ || (arguments_.until_end && rows.end_of_recording);
    if (arguments_.IsTable()) {
      table_.Update(wanted);
    } else {
      WriteStandardOutput(Lines(wanted));
    }
    if (done_) changed_.notify_all();
  }

  /// Runs `print`, which writes to standard error.
  template <typename Print>
  void Say(const Print& print) {
    const MutexLock lock(mutex_);
    table_.KeepScreen();
    print();
  }

  /// True if every server has now failed at the first try, so that the user has probably mistyped.
  bool NoteFirstTry(bool succeeded) {
    const MutexLock lock(mutex_);
    any_server_answered_ = any_server_answered_ || succeeded;
    return --untried_servers_ == 0 && !any_server_answered_;
  }

  void Fail(const std::exception_ptr& cause) {
    const MutexLock lock(mutex_);
    if (!done_) failure_ = cause;
    done_ = true;
    changed_.notify_all();
  }

  /// Keeps the table up to date until it is time to stop. Throws what ended a subscription.
  void Run() {
    constexpr auto kInterruptCheck = std::chrono::milliseconds(50);
    const auto start = std::chrono::steady_clock::now();
    MutexLock lock(mutex_);
    for (double drawn_at_s = 0; !done_;) {
      if (lock.WaitUntil(changed_, std::chrono::steady_clock::now() + kInterruptCheck)) continue;
      const double elapsed_s =
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
      if (Interrupted() || (arguments_.duration_s && elapsed_s >= *arguments_.duration_s)) break;
      if (elapsed_s < drawn_at_s + arguments_.TablePeriodS()) continue;
      table_.Draw();
      drawn_at_s = elapsed_s;
    }
    done_ = true;
    if (failure_) std::rethrow_exception(failure_);
    if (!Interrupted()) table_.Draw();
  }

 private:
  std::string Lines(const client::Rows& rows) STRUTD_REQUIRES(mutex_) {
    std::string text;
    if (arguments_.format == "json") {
      for (const Estimate& row : rows.estimates) text += EstimateJsonLine(rows, row);
    } else if (arguments_.vehicle.empty()) {
      if (std::exchange(csv_wheels_, rows.vehicle.wheel_names).empty()) text = kWheelCsvHeader;
      for (const Estimate& row : rows.estimates) AppendWheelCsvRows(rows.vehicle, row, rows.backlog, text);
    } else {
      const EstimateCsv csv(rows.vehicle.wheel_names);
      // A vehicle that comes back with other wheels needs other columns.
      if (std::exchange(csv_wheels_, rows.vehicle.wheel_names) != rows.vehicle.wheel_names)
        csv.AppendHeader(text);
      for (const Estimate& row : rows.estimates) csv.AppendRow(row, text);
    }
    return text;
  }

  const WatchArguments& arguments_;
  Mutex mutex_;
  std::condition_variable changed_;
  std::size_t untried_servers_ STRUTD_GUARDED_BY(mutex_);
  bool any_server_answered_ STRUTD_GUARDED_BY(mutex_) = false;
  bool done_ STRUTD_GUARDED_BY(mutex_) = false;
  std::exception_ptr failure_ STRUTD_GUARDED_BY(mutex_);
  std::size_t row_count_ STRUTD_GUARDED_BY(mutex_) = 0;
  std::vector<std::string> csv_wheels_ STRUTD_GUARDED_BY(mutex_);  ///< Empty until a header has been printed.
  LiveTable table_ STRUTD_GUARDED_BY(mutex_);
};

/// Follows one server, on a thread of its own.
class ServerWatcher final : public LinkReporter {
 public:
  ServerWatcher(const client::Connection& connection, const client::SubscriptionOptions& options,
                WatchOutput& output)
      : LinkReporter(connection.server),
        subject_(options.vehicle_id.empty() ? "every vehicle" : QuotedExcerpt(options.vehicle_id)),
        output_(output),
        subscription_(connection, options),
        thread_(&ServerWatcher::Follow, this) {}

  ~ServerWatcher() override {
    subscription_.Cancel();
    thread_.join();
  }

  void OnEstimates(const client::Rows& rows) override { output_.Print(rows); }
  void OnEstimatesAhead(const client::Rows& rows) override { output_.Print(rows); }

  void OnRowsDropped(std::uint64_t count) override {
    output_.Say([&] {
      fmt::print(stderr, "strutctl: {} dropped {} rows, which were read too slowly; --rate lowers the load\n",
                 Server(), count);
    });
  }

  void OnConnected() override {
    const bool is_first_try = !std::exchange(has_tried_, true);
    if (is_first_try) output_.NoteFirstTry(true);
    output_.Say([&] {
      if (is_first_try) fmt::print(stderr, "strutctl: watching {} on {}\n", subject_, Server());
      LinkReporter::OnConnected();
    });
  }

  void OnDisconnected(const client::RpcError& cause) override {
    if (!std::exchange(has_tried_, true) && output_.NoteFirstTry(false)) throw client::RpcError(cause);
    output_.Say([&] { LinkReporter::OnDisconnected(cause); });
  }

 private:
  void Follow() {
    try {
      subscription_.Run(*this);
    } catch (...) {
      output_.Fail(std::current_exception());
    }
  }

  const std::string subject_;
  WatchOutput& output_;
  bool has_tried_ = false;
  client::Subscription subscription_;
  std::thread thread_;
};

int RunWatch(const WatchArguments& arguments) {
  if (arguments.until_end && arguments.vehicle.empty()) throw InputError("--until-end needs --vehicle");
  const std::vector<client::Connection> connections = arguments.connection.All(arguments.vehicle);
  const client::SubscriptionOptions options{.vehicle_id = arguments.vehicle,
                                            .output = {client::AllFields(), arguments.RateHz()}};
  CatchInterrupts();
  WatchOutput output(arguments, connections.size());
  std::list<ServerWatcher> watchers;
  for (const client::Connection& connection : connections) watchers.emplace_back(connection, options, output);
  output.Run();
  return 0;
}

void DefineWatch(Command& command) {
  auto arguments = std::make_shared<WatchArguments>();
  command.Add("--vehicle", arguments->vehicle, "The vehicle to follow (default: all)").Placeholder("ID");
  command
      .Add("--format", arguments->format,
           "One vehicle's CSV is that of `estimate`, and a fleet's has a row a wheel; JSON is an object a "
           "line")
      .OneOf({"table", "csv", "json"})
      .Placeholder("FORMAT");
  command
      .Add("--rate", arguments->rate_hz,
           "Rows a second, each with its interval's peak LTR and smallest loads; 0 for a row a sample "
           "(default: 2 for a table, otherwise 0)")
      .Range(0, kMaxSampleRateHz)
      .Placeholder("HZ");
  command.Add("--duration", arguments->duration_s, "Stop after this many seconds")
      .Range(0, 1e9)
      .Placeholder("S");
  command.Add("--count", arguments->count, "Stop after this many estimates").Range(1, 1e15).Placeholder("N");
  command.AddFlag("--until-end", arguments->until_end, "Stop when the vehicle's recording ends");
  arguments->connection.AddTo(command, ConnectionOptions::Servers::kSeveral);
  command.Examples(
      "  strutctl watch\n"
      "  strutctl watch --vehicle truck-17 --format csv > loads.csv\n"
      "  strutctl watch --server node1:50051 --server node2:50051 --format json --rate 1");
  command.OnRun([arguments] { return RunWatch(*arguments); });
}

const Registration kWatchCommand("watch", "Follow the live loads of one vehicle or all", DefineWatch);

}  // namespace
}  // namespace strutd::cli
