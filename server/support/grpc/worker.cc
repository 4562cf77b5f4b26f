#include "server/support/grpc/worker.h"

#include <vector>

#include "server/support/grpc/server_call.h"
#include "server/support/process/threads.h"

namespace strutd::server {
namespace {

/// However busy the queue, calls that wait for a turn get one after this many events.
constexpr int kEventsPerTurn = 64;
/// The first look after an event only clears gRPC's note to wake up; it takes a second to poll the sockets.
constexpr int kEmptyLooksPerTurn = 2;
/// However busy the live streams, a backlog gets one turn in this many.
constexpr std::uint64_t kTurnsPerBacklogTurn = 8;

}  // namespace

Worker::Worker(std::unique_ptr<grpc::ServerCompletionQueue> queue, grpc::AsyncGenericService& service,
               const GrpcDependencies& shared, HelperPool& pool, std::shared_ptr<const Config> first_config)
    : dependencies(shared),
      helpers(pool),
      config(std::move(first_config)),
      queue_(std::move(queue)),
      service_(service),
      mailbox_(std::make_shared<Mailbox>(*queue_)),
      thread_([this] { Run(); }) {}

Worker::~Worker() = default;

void Worker::Join() {
  mailbox_->Post([](Worker& worker) { worker.stopping_ = true; });
  thread_.join();
}

void Worker::Accept() {
  const std::uint64_t id = ++calls_made_;
  calls_.emplace(id, std::make_unique<ServerCall>(*this, id, service_, *queue_));
}

void Worker::WithCall(std::uint64_t id, const std::function<void(ServerCall&)>& act) {
  const auto found = calls_.find(id);
  if (found == calls_.end()) return;
  ServerCall& call = *found->second;
  act(call);
  Settle(call);
}

void Worker::WithEachCall(const std::function<void(ServerCall&)>& act) {
  std::vector<std::uint64_t> ids;
  ids.reserve(calls_.size());
  for (const auto& [id, call] : calls_) ids.push_back(id);
  for (const std::uint64_t id : ids) WithCall(id, act);
}

void Worker::QueueTurn(std::uint64_t id, Urgency urgency) {
  (urgency == Urgency::kLive ? live_turns_ : backlog_turns_).push_back(id);
}

void Worker::Run() {
  NameThisThread("strutd-grpc");
  Accept();
  void* tag = nullptr;
  bool ok = false;
  int events = 0;
  int empty_looks = 0;
  while (!stopping_ || !calls_.empty()) {
    // gRPC looks at the sockets only when the queue is empty. A stream with data in hand could keep it full,
    // so such a stream waits for its turn outside the queue.
    const bool turns_waiting = !live_turns_.empty() || !backlog_turns_.empty();
    const gpr_timespec deadline =
        turns_waiting ? gpr_inf_past(GPR_CLOCK_MONOTONIC) : gpr_inf_future(GPR_CLOCK_MONOTONIC);
    const bool got_event = queue_->AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::GOT_EVENT;
    if (got_event) Dispatch(tag, ok);
    empty_looks = got_event ? 0 : empty_looks + 1;
    if (turns_waiting && (empty_looks == kEmptyLooksPerTurn || ++events >= kEventsPerTurn)) {
      events = empty_looks = 0;
      GiveTurn();
    }
  }
  mailbox_->Close();
  queue_->Shutdown();
  while (queue_->Next(&tag, &ok)) continue;
}

void Worker::Dispatch(void* tag, bool ok) {
  if (tag == mailbox_.get()) {
    for (const Mailbox::Letter& letter : mailbox_->Collect()) letter(*this);
    return;
  }
  const auto& operation = *static_cast<const ServerCall::Operation*>(tag);
  operation.call->Complete(operation, ok);
  Settle(*operation.call);
}

void Worker::GiveTurn() {
  const bool backlog_due = ++turns_given_ % kTurnsPerBacklogTurn == 0 && !backlog_turns_.empty();
  std::deque<std::uint64_t>& turns = live_turns_.empty() || backlog_due ? backlog_turns_ : live_turns_;
  const std::uint64_t id = turns.front();
  turns.pop_front();
  WithCall(id, &ServerCall::TakeTurn);
}

void Worker::Settle(ServerCall& call) {
  if (call.Settle()) calls_.erase(call.Id());
}

}  // namespace strutd::server
