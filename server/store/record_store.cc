#include "server/store/record_store.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/input_error.h"
#include "proto/record_conversion.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

using std::chrono_literals::operator""ms;

constexpr std::size_t kRecordsPerCommit = 1000;
// Records that come close together share one sync of the disk.
constexpr auto kCommitSpacing = 50ms;
constexpr auto kRetryPause = 1000ms;
constexpr auto kIdleTurnPeriod = 1000ms;
constexpr auto kLastWriteTime = 1000ms;
constexpr std::int64_t kMaxRecordsInMemory = 50'000;

std::int64_t WallClockNs() {
  const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
  return now.count();
}

std::vector<v1::Record> ToRecords(const std::vector<FoundRecord>& batch) {
  std::vector<v1::Record> records;
  records.reserve(batch.size());
  for (const FoundRecord& found : batch) {
    v1::Record& record = records.emplace_back();
    record.set_vehicle_id(found.vehicle_id);
    record.set_backlog(found.backlog);
    std::visit([&](const auto& content) { wire::ToRecord(content, *found.profile, record); }, found.content);
  }
  return records;
}

}  // namespace

struct RecordStore::Metrics {
  prometheus::Registry& registry;
  prometheus::Counter& stored = Counter("strutd_store_records_total", "Events and cycles stored.");
  prometheus::Counter& dropped = Counter("strutd_store_dropped_records_total",
                                         "Events and cycles lost because the store's queue was full.");
  prometheus::Counter& expired =
      Counter("strutd_store_expired_records_total", "Events and cycles removed by the retention limits.");
  prometheus::Counter& failures = Counter("strutd_store_write_failures_total", "Failed writes to the store.");
  prometheus::Gauge& failing =
      Gauge("strutd_store_failing", "1 while the store cannot be written, as on a full disk.");
  prometheus::Gauge& queued = Gauge("strutd_store_queued_records", "Events and cycles waiting to be stored.");
  prometheus::Gauge& persistent =
      Gauge("strutd_store_persistent", "1 if the store is on disk, 0 if in memory.");

  prometheus::Counter& Counter(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry).Add({});
  }
  prometheus::Gauge& Gauge(const char* name, const char* help) {
    return prometheus::BuildGauge().Name(name).Help(help).Register(registry).Add({});
  }
  explicit Metrics(prometheus::Registry& metrics) : registry(metrics) {}
};

RecordStore::RecordStore() = default;

RecordStore::~RecordStore() { Close(); }

void RecordStore::Open(const std::filesystem::path& state_dir, const StoreOptions& options,
                       prometheus::Registry& metrics) {
  metrics_ = std::make_unique<Metrics>(metrics);
  SetOptions(options);
  if (!state_dir.empty()) {
    folder_lock_.emplace(state_dir);
    // SQLite would read a relative path that starts with "file:" as a URI.
    file_ = std::filesystem::absolute(state_dir / kFileName);
    metrics_->persistent.Set(1);
  }
  const auto refusal = [this](const std::exception& cause) {
    return InputError(fmt::format("cannot use the store {}: {}. To start an empty one, move it aside",
                                  file_.string(), cause.what()));
  };
  try {
    OpenDatabase();
  } catch (const sqlite::Error& error) {
    if (!error.IsTransient()) throw refusal(error);
    ReportHealth(error.what());
  } catch (const InputError& error) {
    throw refusal(error);
  }
  writer_thread_ = std::thread([this] { RunWriter(); });
}

void RecordStore::SetOptions(const StoreOptions& options) {
  queue_.SetCapacity(options.max_queued_records);
  const std::scoped_lock lock(mutex_);
  options_ = options;
}

void RecordStore::Close() {
  if (!writer_thread_.joinable()) return;
  queue_.Close();
  writer_thread_.join();
  const std::scoped_lock lock(mutex_);
  idle_readers_.clear();
  writer_.reset();
  folder_lock_.reset();
}

void RecordStore::OnEvent(const VehicleInfo& vehicle, const Event& event, bool backlog) {
  queue_.Push({vehicle.id, vehicle.profile, backlog, event});
}

void RecordStore::OnCycle(const VehicleInfo& vehicle, const HaulCycle& cycle, bool backlog) {
  queue_.Push({vehicle.id, vehicle.profile, backlog, cycle});
}

v1::RecordPage RecordStore::Read(const v1::RecordQuery& query, const VehiclePredicate& may_read) {
  std::shared_ptr<RecordLog> reader = BorrowReader();
  v1::RecordPage page = reader->Read(query, may_read);
  const std::scoped_lock lock(mutex_);
  if (!file_.empty()) idle_readers_.push_back(std::move(reader));
  return page;
}

std::shared_ptr<RecordLog> RecordStore::BorrowReader() {
  {
    const std::scoped_lock lock(mutex_);
    if (!writer_) throw sqlite::Error(0, "it is not open");
    // A database in memory has only the one connection.
    if (file_.empty()) return writer_;
    if (!idle_readers_.empty()) {
      std::shared_ptr<RecordLog> reader = std::move(idle_readers_.back());
      idle_readers_.pop_back();
      return reader;
    }
  }
  return std::make_shared<RecordLog>(file_);
}

std::shared_ptr<void> RecordStore::Watch(std::function<void()> wake) {
  auto watcher = std::make_shared<std::function<void()>>(std::move(wake));
  const std::scoped_lock lock(mutex_);
  watchers_.remove_if([](const auto& other) { return other.expired(); });
  watchers_.push_back(watcher);
  return watcher;
}

void RecordStore::WakeWatchers() {
  std::unique_lock lock(mutex_);
  const auto watchers = watchers_;
  lock.unlock();
  for (const auto& watcher : watchers) {
    if (const auto wake = watcher.lock()) (*wake)();
  }
}

void RecordStore::OpenDatabase() {
  auto writer = std::make_shared<RecordLog>(file_.empty() ? ":memory:" : file_.string());
  const std::scoped_lock lock(mutex_);
  writer_ = std::move(writer);
}

void RecordStore::RunWriter() {
  while (!queue_.IsClosed()) {
    if (WriteTurn()) continue;
    queue_.Pause(failing_ ? kRetryPause : kCommitSpacing);
    if (!failing_) queue_.WaitForRecords(kIdleTurnPeriod);
  }
  const auto deadline = std::chrono::steady_clock::now() + kLastWriteTime;
  do {
    WriteTurn();
  } while (!failing_ && queue_.Size() > 0 && std::chrono::steady_clock::now() < deadline);
  if (const std::size_t left = batch_.size() + queue_.Size(); left > 0) {
    LogError("{} events and cycles could not be stored before the exit", left);
  }
}

bool RecordStore::WriteTurn() {
  if (batch_.empty()) batch_ = queue_.Take(kRecordsPerCommit);
  const bool was_full_batch = batch_.size() == kRecordsPerCommit;
  const std::int64_t drops = queue_.DroppedCount();
  metrics_->dropped.Increment(static_cast<double>(drops) - metrics_->dropped.Value());

  std::unique_lock lock(mutex_);
  const StoreOptions options = options_;
  lock.unlock();
  const std::int64_t now_ns = WallClockNs();
  Retention retention{options.max_records, std::numeric_limits<std::int64_t>::min()};
  if (file_.empty()) retention.max_records = std::min(retention.max_records, kMaxRecordsInMemory);
  if (options.max_age_days > 0)
    retention.min_stored_time_ns = now_ns - std::llround(options.max_age_days * 864e11);

  std::int64_t expired = 0;
  try {
    if (!writer_) OpenDatabase();
    if (!batch_.empty() || drops > noted_drops_) {
      std::vector<v1::Record> records = ToRecords(batch_);
      writer_->Append(records, drops - noted_drops_, now_ns);
      noted_drops_ = drops;
      batch_.clear();
      metrics_->stored.Increment(static_cast<double>(records.size()));
      WakeWatchers();
    }
    expired = writer_->Expire(retention);
    metrics_->expired.Increment(static_cast<double>(expired));
    ReportHealth(nullptr);
  } catch (const std::exception& error) {
    ReportHealth(error.what());
  }
  metrics_->queued.Set(static_cast<double>(batch_.size() + queue_.Size()));
  return !failing_ && (was_full_batch || expired == RecordLog::kRowsPerTurn);
}

void RecordStore::ReportHealth(const char* failure) {
  static LogLimiter limiter;
  if (failure != nullptr && !failing_) {
    limiter.Log(LogLevel::kError, "cannot write the store {}: {}; events and cycles wait in memory",
                file_.string(), failure);
  } else if (failure == nullptr && failing_) {
    limiter.Log(LogLevel::kInfo, "the store can be written again");
  }
  failing_ = failure != nullptr;
  metrics_->failing.Set(failing_ ? 1 : 0);
  if (failing_) metrics_->failures.Increment();
}

}  // namespace strutd::server
