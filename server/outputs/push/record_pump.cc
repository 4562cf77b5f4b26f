#include "server/outputs/push/record_pump.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>

#include <algorithm>
#include <utility>

#include "core/input_error.h"
#include "server/store/record_store.h"
#include "server/store/saved_vehicles.h"
#include "server/support/log/log.h"
#include "server/support/process/threads.h"
#include "strutd/v1/records.pb.h"

namespace strutd::server {
namespace {

constexpr std::chrono::milliseconds kFirstBackoff(250);
// Short, because warnings wait this long after a receiver has come back.
constexpr std::chrono::milliseconds kMaxBackoff(8000);
constexpr std::chrono::seconds kMaxRetryAfter(300);
constexpr std::chrono::milliseconds kIdlePeriod(500);
constexpr int kRecordsPerPage = 200;

}  // namespace

RecordPump::RecordPump(OutputSettings settings, std::function<std::unique_ptr<OutputSender>()> make_sender,
                       RecordStore& store, OutputMetrics& metrics, std::unique_ptr<RecordPump> predecessor)
    : settings_(std::move(settings)),
      store_(store),
      metrics_(metrics),
      watch_(store.Watch([signals = signals_] {
        const MutexLock lock(signals->mutex);
        signals->has_news = true;
        signals->changed.notify_one();
      })),
      lease_(store.Database(), settings_.name),
      thread_([this, make_sender = std::move(make_sender), predecessor = std::move(predecessor)]() mutable {
        NameThisThread("output");
        predecessor.reset();
        Run(make_sender);
      }) {}

RecordPump::~RecordPump() { RequestStop(); }

void RecordPump::RequestStop() {
  const MutexLock lock(signals_->mutex);
  signals_->must_stop = true;
  signals_->changed.notify_one();
}

void RecordPump::Run(const std::function<std::unique_ptr<OutputSender>()>& make_sender) {
  std::unique_ptr<OutputSender> sender;
  while (true) {
    try {
      Pause();
      if (!sender) sender = make_sender();
      const bool has_more = Step(*sender);
      NoteSuccess();
      next_attempt_ = Clock::now() + (has_more ? Clock::duration() : kIdlePeriod);
    } catch (const Stopped&) {
      break;
    } catch (const DeliveryError& error) {
      NoteFailure(error.what(), std::min(error.RetryAfter(), kMaxRetryAfter));
    } catch (const std::exception& error) {
      NoteFailure(fmt::format("the store: {}", error.what()), {});
    }
  }
  try {
    if (lease_.IsHeld()) lease_.Renew(cursor_, /*at_once=*/true);
  } catch (const sql::Error& error) {
    LogWarning("output {} could not save its place, and may repeat records: {}", settings_.name,
               error.what());
  }
  lease_.Release();
}

bool RecordPump::Step(OutputSender& sender) {
  if (!lease_.IsHeld() && !TakeLease()) {
    sender.Idle();
    return false;
  }
  if (settled_ == page_.size()) ReadPage();
  Tick();
  if (settled_ < page_.size()) {
    sender.Send(std::span(page_).subspan(settled_), *this);
    cursor_ = page_end_;
    // Records may have come during the retries.
    return true;
  }
  cursor_ = page_end_;
  sender.Idle();
  return has_more_;
}

bool RecordPump::TakeLease() {
  page_.clear();
  settled_ = 0;
  metrics_.active.Set(0);
  if (!lease_.TryAcquire()) return false;
  try {
    const std::optional<std::string> saved = lease_.LoadCursor();
    cursor_ = saved.value_or("");
    if (!saved && !settings_.starts_with_oldest) {
      v1::RecordQuery end;
      end.set_latest(0);
      cursor_ = store_.Read(end, [](std::string_view /*vehicle_id*/) { return false; }).cursor();
      lease_.Renew(cursor_, /*at_once=*/true);
    }
  } catch (const sql::Error&) {
    lease_.Release();
    throw;
  }
  metrics_.active.Set(1);
  return true;
}

void RecordPump::ReadPage() {
  v1::RecordQuery query;
  query.set_cursor(cursor_);
  query.set_page_size(kRecordsPerPage);
  query.mutable_filter()->set_min_severity(static_cast<v1::Severity>(settings_.min_severity));
  if (!settings_.sends_events) query.mutable_filter()->set_type(v1::RECORD_TYPE_CYCLE);
  if (!settings_.sends_cycles) query.mutable_filter()->set_type(v1::RECORD_TYPE_EVENT);
  const bool sends_any = settings_.sends_events || settings_.sends_cycles;
  v1::RecordPage page;
  try {
    page = store_.Read(query, [&](std::string_view id) { return sends_any && settings_.WantsVehicle(id); });
  } catch (const InputError&) {
    cursor_.clear();
    throw sql::Error("the saved cursor is damaged, so sending starts again with the oldest record");
  }
  for (const v1::RecordGap& gap : page.gaps()) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kWarning, "output {} may have missed records: {}", settings_.name, gap.message());
    metrics_.gaps.Increment();
  }
  page_.assign(page.records().begin(), page.records().end());
  settled_ = 0;
  page_end_ = page.cursor();
  has_more_ = page.more();
}

void RecordPump::Settle(std::string_view refusal) {
  const v1::Record& record = page_[settled_++];
  cursor_ = record.id();
  (refusal.empty() ? metrics_.delivered : metrics_.refused).Increment();
  NoteSuccess();
  if (refusal.empty()) return;
  static LogLimiter limiter;
  limiter.Log(LogLevel::kWarning, "output {} leaves out record {}, which the receiver refuses: {}",
              settings_.name, record.id(), refusal);
}

void RecordPump::Tick() {
  const std::int64_t lag_ns = settled_ < page_.size() ? StoreClockNs() - page_[settled_].stored_time_ns() : 0;
  metrics_.lag_s.Set(std::max(0.0, static_cast<double>(lag_ns) / 1e9));
  if (lease_.IsHeld()) lease_.Renew(cursor_);
  const MutexLock lock(signals_->mutex);
  if (signals_->must_stop) throw Stopped();
}

void RecordPump::Pause() {
  const bool is_failing = backoff_ != Clock::duration();
  for (bool is_over = false; !is_over;) {
    Tick();
    MutexLock lock(signals_->mutex);
    const bool wants_news = lease_.IsHeld() && !is_failing;
    if (!signals_->must_stop && !(wants_news && signals_->has_news))
      lock.WaitUntil(signals_->changed, std::min(next_attempt_, Clock::now() + kIdlePeriod));
    is_over = (std::exchange(signals_->has_news, false) && wants_news) || Clock::now() >= next_attempt_;
  }
}

void RecordPump::NoteFailure(std::string_view cause, Clock::duration retry_after) {
  if (std::exchange(last_failure_, cause) != cause) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kError, "output {} fails, and its records wait: {}", settings_.name, cause);
  }
  metrics_.failures.Increment();
  metrics_.failing.Set(1);
  // The fault may be this node's own, so let another try.
  const bool gives_way = backoff_ == kMaxBackoff && retry_after == Clock::duration();
  if (gives_way && store_.IsShared()) lease_.Release();
  metrics_.active.Set(lease_.IsHeld() ? 1 : 0);
  backoff_ = std::clamp<Clock::duration>(2 * backoff_, kFirstBackoff, kMaxBackoff);
  next_attempt_ = Clock::now() + std::max(backoff_, retry_after);
}

void RecordPump::NoteSuccess() {
  metrics_.failing.Set(0);
  backoff_ = {};
  if (!lease_.IsHeld() || std::exchange(last_failure_, "").empty()) return;
  static LogLimiter limiter;
  limiter.Log(LogLevel::kInfo, "output {} works again", settings_.name);
}

}  // namespace strutd::server
