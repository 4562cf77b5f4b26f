#include "server/store/vehicle_loader.h"

#include <algorithm>
#include <utility>

#include "server/store/saved_vehicles.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

constexpr std::ptrdiff_t kLoadsPerTurn = 250;
// Waiting delays warnings, and not waiting costs the cycle in progress.
constexpr std::chrono::seconds kLoadPatience(2);

}  // namespace

VehicleLoader::VehicleLoader(StoreDatabase& store, const CheckpointQueue& queue,
                             const std::atomic<bool>& is_failing)
    : store_(store), queue_(queue), is_failing_(is_failing), thread_([this] { Run(); }) {
  if (store.Address().IsShared()) watchdog_ = std::jthread([this] { RunWatchdog(); });
}

VehicleLoader::~VehicleLoader() {
  const MutexLock lock(mutex_);
  is_closed_ = true;
  AnswerAllWithoutStore();
  changed_.notify_all();
}

void VehicleLoader::Load(Request request) {
  request.tenure->epoch = request.tenure->since_ns;
  const MutexLock lock(mutex_);
  // A file on a full disk can still be read, but a claim on a shared store is a write.
  if (is_stalled_ || (is_failing_ && store_.Address().IsShared())) return AnswerWithoutStore(request);
  if (requests_.empty()) {
    waiting_since_ = Clock::now();
    changed_.notify_all();
  }
  requests_.push_back(std::move(request));
}

void VehicleLoader::Run() {
  MutexLock lock(mutex_);
  while (!is_closed_) {
    if (requests_.empty()) {
      lock.Wait(changed_);
      continue;
    }
    const std::vector<Request> requests(requests_.begin(),
                                        requests_.begin() + std::min(kLoadsPerTurn, std::ssize(requests_)));
    is_fetching_ = true;
    lock.Unlock();
    std::vector<Answer> answers;
    try {
      store_.Transact(store_.Address().IsShared() ? sql::Mode::kWrite : sql::Mode::kRead,
                      [&](sql::Database& database) { answers = Fetch(database, requests); });
    } catch (const std::exception& error) {
      static LogLimiter limiter;
      limiter.Log(LogLevel::kError, "cannot load {} saved vehicles: {}; they start afresh", requests.size(),
                  error.what());
      answers.clear();
    }
    lock.Lock();
    is_fetching_ = false;
    if (std::exchange(is_stalled_, false)) continue;
    for (std::size_t i = 0; i < requests.size(); ++i) {
      requests_.pop_front();
      if (answers.empty()) {
        AnswerWithoutStore(requests[i]);
      } else {
        requests[i].tenure->epoch = answers[i].epoch;
        requests[i].done(std::move(answers[i].vehicle));
      }
    }
    if (!answers.empty()) waiting_since_ = Clock::now();
  }
}

void VehicleLoader::RunWatchdog() {
  MutexLock lock(mutex_);
  while (!is_closed_) {
    if (requests_.empty()) {
      lock.Wait(changed_);
    } else if (Clock::now() < waiting_since_ + kLoadPatience) {
      lock.WaitUntil(changed_, waiting_since_ + kLoadPatience);
    } else {
      LogError("the store does not answer, so {} vehicles go on without their saved state", requests_.size());
      AnswerAllWithoutStore();
    }
  }
}

std::vector<VehicleLoader::Answer> VehicleLoader::Fetch(sql::Database& database,
                                                        const std::vector<Request>& requests) const {
  // The queue is asked first: what it no longer holds is on disk.
  std::vector<std::string_view> ids;
  std::vector<std::optional<WaitingSave>> waiting;
  for (const Request& request : requests) {
    ids.emplace_back(request.tenure->vehicle_id);
    waiting.push_back(queue_.Newest(request.tenure->vehicle_id));
  }
  SavedVehicles saved = ReadVehicles(database, ids, /*with_states=*/true);

  const bool is_shared = store_.Address().IsShared();
  std::vector<Answer> answers;
  for (std::size_t i = 0; i < requests.size(); ++i) {
    SavedVehicle& row = saved[requests[i].tenure->vehicle_id];
    const auto is_in_force = [&](const Tenure& tenure) { return !is_shared || row.epoch <= tenure.epoch; };
    Answer& answer = answers.emplace_back();
    if (requests[i].previous && is_in_force(*requests[i].previous)) {
      answer = {{LoadedVehicle::Outcome::kStillOurs}, requests[i].previous->epoch};
    } else if (auto& save = waiting[i]; save && is_in_force(*save->tenure)) {
      // A higher epoch would fence that save.
      answer = {{.state = std::move(save->state)}, save->tenure->epoch};
    } else {
      answer = {{.state = row.state}, std::max(row.epoch + 1, requests[i].tenure->since_ns)};
    }
    if (is_shared && std::exchange(row.epoch, answer.epoch) != answer.epoch)
      ClaimVehicle(database, ids[i], answer.epoch, StoreClockNs());
  }
  return answers;
}

void VehicleLoader::AnswerWithoutStore(const Request& request) const {
  std::optional<WaitingSave> save =
      request.previous ? std::nullopt : queue_.Newest(request.tenure->vehicle_id);
  request.done(save ? LoadedVehicle{.state = std::move(save->state)}
                    : LoadedVehicle{LoadedVehicle::Outcome::kUnavailable});
}

void VehicleLoader::AnswerAllWithoutStore() {
  for (const Request& request : requests_) AnswerWithoutStore(request);
  requests_.clear();
  is_stalled_ = is_fetching_;
}

}  // namespace strutd::server
