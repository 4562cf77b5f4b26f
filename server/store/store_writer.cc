#include "server/store/store_writer.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>

#include <algorithm>
#include <cmath>

#include "proto/record_conversion.h"
#include "server/store/saved_vehicles.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

constexpr std::chrono::seconds kRetryPause(1);
constexpr std::chrono::seconds kExpiryPeriod(1);
constexpr std::chrono::minutes kVehicleExpiryPeriod(5);  // It reads the whole table.
constexpr std::chrono::seconds kLastWriteTime(3);
constexpr std::int64_t kMaxRecordsInMemory = 50'000;
constexpr std::int64_t kMaxVehiclesInMemory = 5000;

std::optional<std::int64_t> OldestKeptNs(double max_age_days) {
  if (max_age_days == 0) return std::nullopt;
  return StoreClockNs() - std::llround(max_age_days * 864e11);
}

std::vector<v1::Record> ToRecords(const WaitingSave& save) {
  std::vector<v1::Record> records;
  for (const FoundRecord& found : save.records) {
    v1::Record& record = records.emplace_back();
    record.set_vehicle_id(save.tenure->vehicle_id);
    record.set_backlog(found.record.backlog);
    std::visit([&](const auto& content) { wire::ToRecord(content, *found.profile, record); },
               found.record.content);
  }
  return records;
}

/// Removes the records that another node has made from the same samples.
void DropRepeats(sql::Database& database, const std::string& vehicle_id, std::vector<v1::Record>& records) {
  constexpr double kSameMomentNs = 2e9;
  v1::Record stored;
  sql::Rows rows =
      database.Query("SELECT record FROM records WHERE vehicle_id = ?1 ORDER BY sequence DESC LIMIT ?2",
                     vehicle_id, RecordLog::kRowsPerTurn);
  while (rows.Next() && stored.ParseFromString(std::string(rows.Bytes(0)))) {
    const auto twin = std::ranges::find_if(records, [&](const v1::Record& record) {
      return record.event().kind() == stored.event().kind() &&
             record.event().wheel() == stored.event().wheel() &&
             std::abs(static_cast<double>(record.time_ns()) - static_cast<double>(stored.time_ns())) <
                 kSameMomentNs;
    });
    if (twin != records.end()) records.erase(twin);
  }
}

}  // namespace

struct StoreWriter::Metrics {
  prometheus::Registry& registry;
  prometheus::Counter& stored = Counter("strutd_store_records_total", "Events and cycles stored.");
  prometheus::Counter& dropped = Counter("strutd_store_dropped_records_total",
                                         "Events and cycles lost because the store's queue was full.");
  prometheus::Counter& expired =
      Counter("strutd_store_expired_records_total", "Events and cycles removed by the retention limits.");
  prometheus::Counter& failures = Counter("strutd_store_write_failures_total", "Failed writes to the store.");
  prometheus::Counter& saved = Counter("strutd_store_vehicle_saves_total", "States of vehicles stored.");
  prometheus::Counter& dropped_saves = Counter("strutd_store_dropped_saves_total",
                                               "States of vehicles not stored because the queue was full.");
  prometheus::Counter& fenced = Counter("strutd_store_fenced_saves_total",
                                        "States refused because another node had taken the vehicle.");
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

struct StoreWriter::Attempt {
  std::vector<v1::Record> records;
  std::vector<bool> is_fenced;  ///< By save.
  std::int64_t drops = 0;
  bool has_entries = false;  ///< Records, or a note of dropped ones.
};

StoreWriter::StoreWriter(StoreDatabase& store, RecordLog& log, CheckpointQueue& queue,
                         const StoreOptions& options, prometheus::Registry& metrics,
                         std::function<void()> on_records)
    : store_(store),
      log_(log),
      queue_(queue),
      on_records_(std::move(on_records)),
      metrics_(std::make_unique<Metrics>(metrics)) {
  SetOptions(options);
  metrics_->persistent.Set(store.Address().IsInMemory() ? 0 : 1);
  try {
    store.Transact(sql::Mode::kWrite, [](sql::Database& /*database*/) {});
  } catch (const sql::Error& error) {
    if (!error.IsTransient()) throw;
    ReportHealth(error.what());
  }
  thread_ = std::thread([this] { Run(); });
}

StoreWriter::~StoreWriter() {
  queue_.Close();
  thread_.join();
}

void StoreWriter::SetOptions(const StoreOptions& options) {
  queue_.SetCapacity(options.max_queued_records);
  const MutexLock lock(mutex_);
  options_ = options;
  next_vehicle_expiry_ = {};
  if (!store_.Address().IsInMemory()) return;
  options_.max_records = std::min(options.max_records, kMaxRecordsInMemory);
  options_.max_saved_vehicles = std::min(options.max_saved_vehicles, kMaxVehiclesInMemory);
}

void StoreWriter::Run() {
  while (!queue_.IsClosed()) {
    Turn();
    if (is_failing_) {
      queue_.Pause(kRetryPause);
    } else {
      queue_.WaitUntilDue(next_expiry_);
    }
  }
  const auto deadline = Clock::now() + kLastWriteTime;
  while (queue_.Count().saves > 0 && Clock::now() < deadline) {
    Turn();
    if (is_failing_) break;
  }
  if (const CheckpointQueue::Counts left = queue_.Count(); left.saves > 0) {
    LogError("{} events and cycles could not be stored before the exit, nor the state of {} vehicles",
             left.records, left.saves);
  }
}

void StoreWriter::Turn() {
  try {
    WriteBatch();
    queue_.FinishBatch();
    if (is_failing_ || Clock::now() >= next_expiry_) Expire();
    ReportHealth(nullptr);
  } catch (const std::exception& error) {
    ReportHealth(error.what());
  }
  const CheckpointQueue::Counts counts = queue_.Count();
  metrics_->dropped.Increment(static_cast<double>(counts.dropped_records) - metrics_->dropped.Value());
  metrics_->dropped_saves.Increment(static_cast<double>(counts.dropped_states) -
                                    metrics_->dropped_saves.Value());
  metrics_->queued.Set(static_cast<double>(counts.records));
}

void StoreWriter::WriteBatch() {
  const auto batch = queue_.NextBatch();
  if (batch->empty() && queue_.Count().dropped_records == noted_drops_) return;
  store_.Transact(sql::Mode::kWrite, [&](sql::Database& database) {
    // A commit may have succeeded although its answer was lost.
    if (!attempt_ || attempt_->records.empty() || !RecordLog::Holds(database, attempt_->records.back()))
      Write(database, *batch);
  });
  const std::unique_ptr<Attempt> written = std::move(attempt_);
  noted_drops_ = written->drops;
  metrics_->stored.Increment(static_cast<double>(written->records.size()));
  for (std::size_t i = 0; i < batch->size(); ++i) {
    const WaitingSave& save = (*batch)[i];
    if (written->is_fenced[i]) {
      metrics_->fenced.Increment();
      static LogLimiter limiter;
      if (!save.tenure->lost.exchange(true))
        limiter.Log(LogLevel::kInfo, "vehicle {} has moved to another node", Quoted(save.tenure->vehicle_id));
    } else {
      metrics_->saved.Increment();
      save.tenure->saved_serial = save.serial;
    }
  }
  if (written->has_entries) on_records_();
}

void StoreWriter::Write(sql::Database& database, const std::vector<WaitingSave>& batch) {
  attempt_ = std::make_unique<Attempt>();
  const std::int64_t now_ns = StoreClockNs();
  const bool is_shared = store_.Address().IsShared();
  SavedVehicles saved;
  if (is_shared) {
    std::vector<std::string_view> ids(batch.size());
    std::ranges::transform(
        batch, ids.begin(), [](const WaitingSave& save) -> auto& { return save.tenure->vehicle_id; });
    saved = ReadVehicles(database, ids, /*with_states=*/false);
  }
  for (const WaitingSave& save : batch) {
    const Tenure& tenure = *save.tenure;
    const std::int64_t epoch = is_shared ? saved[tenure.vehicle_id].epoch : tenure.epoch;
    attempt_->is_fenced.push_back(epoch > tenure.epoch);
    if (epoch <= tenure.epoch && !save.state.empty())
      WriteVehicle(database, tenure.vehicle_id, tenure.epoch, save.state, now_ns);
    // The node that took the vehicle makes a fenced save's records again. But if it took it during an
    // outage, it may never have got those samples, so then each node stores what the other has not.
    const bool outlasted_failure = save.outlasted_failure || is_failing_;
    if (epoch > tenure.epoch && !outlasted_failure) continue;
    std::vector<v1::Record> records = ToRecords(save);
    if (epoch != tenure.epoch && outlasted_failure && !records.empty())
      DropRepeats(database, tenure.vehicle_id, records);
    std::ranges::move(records, std::back_inserter(attempt_->records));
  }
  attempt_->drops = queue_.Count().dropped_records;
  attempt_->has_entries = !attempt_->records.empty() || attempt_->drops > noted_drops_;
  log_.Append(database, attempt_->records, attempt_->drops - noted_drops_, now_ns);
}

void StoreWriter::Expire() {
  MutexLock lock(mutex_);
  const StoreOptions options = options_;
  const bool are_vehicles_due = Clock::now() >= next_vehicle_expiry_;
  if (are_vehicles_due) next_vehicle_expiry_ = Clock::now() + kVehicleExpiryPeriod;
  lock.Unlock();

  const std::int64_t records = log_.Expire({options.max_records, OldestKeptNs(options.max_age_days)});
  metrics_->expired.Increment(static_cast<double>(records));
  if (records < RecordLog::kRowsPerTurn) next_expiry_ = Clock::now() + kExpiryPeriod;
  if (!are_vehicles_due) return;
  std::int64_t vehicles = 0;
  store_.Transact(sql::Mode::kWrite, [&](sql::Database& database) {
    vehicles =
        ExpireVehicles(database, options.max_saved_vehicles,
                       OldestKeptNs(options.max_vehicle_age_days).value_or(0), RecordLog::kRowsPerTurn);
  });
  lock.Lock();
  if (vehicles == RecordLog::kRowsPerTurn) next_vehicle_expiry_ = {};
}

void StoreWriter::ReportHealth(const char* failure) {
  static LogLimiter limiter;
  if (failure != nullptr && !is_failing_) {
    limiter.Log(LogLevel::kError,
                "cannot write the store {}: {}; events, cycles and vehicles' states wait in memory",
                store_.Address().Name(), failure);
  } else if (failure == nullptr && is_failing_) {
    limiter.Log(LogLevel::kInfo, "the store can be written again");
  }
  is_failing_ = failure != nullptr;
  metrics_->failing.Set(is_failing_ ? 1 : 0);
  if (!is_failing_) return;
  metrics_->failures.Increment();
  queue_.NoteFailure();
}

}  // namespace strutd::server
