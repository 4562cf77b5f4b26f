#include "client/cli/bench/load_stream.h"

#include <fmt/core.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <charconv>
#include <utility>

#include "client/internal/channel.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

constexpr const char* kEstimateMethod = "/strutd.v1.EstimatorService/Estimate";

grpc::ByteBuffer Serialised(const google::protobuf::MessageLite& message) {
  grpc::Slice slice(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<std::uint8_t*>(slice.begin()));
  return {&slice, 1};
}

}  // namespace

void LoadStream::Tag::Complete(bool ok) const {
  const MutexLock lock(stream->mutex_);
  (stream->*handle)(ok);
}

LoadStream::LoadStream(const LoadPlan& plan, const Workload& workload, std::vector<TruckGroup> groups,
                       grpc::CompletionQueue& queue, LoadResult& result)
    : plan_(plan), workload_(workload), groups_(std::move(groups)), result_(result) {
  for (std::size_t group = 0; group < groups_.size(); ++group) {
    for (std::size_t index = 0; index < groups_[group].truck_count; ++index) {
      trucks_.push_back({plan.id_prefix + std::to_string(groups_[group].first_truck + index), group});
    }
    if (!plan.echo) unsent_.push_back({Message::Kind::kAttach, group});
  }
  if (plan.echo) unsent_.push_back({Message::Kind::kEchoReply});

  const client::Connection connection = client::RoutedBy(plan.connection, trucks_.front().id);
  context_ = client::MakeContext(connection, 0);
  const MutexLock lock(mutex_);
  call_ =
      grpc::GenericStub(client::OpenChannel(connection)).PrepareCall(context_.get(), kEstimateMethod, &queue);
  call_->StartCall(&started_);
}

void LoadStream::SetStart(client::Clock::time_point start) {
  const MutexLock lock(mutex_);
  start_ = start;
}

void LoadStream::Send(std::size_t group, std::size_t tick) {
  const MutexLock lock(mutex_);
  if (ended_) return;
  unsent_.push_back({Message::Kind::kSamples, group, tick});
  WriteNext();
}

void LoadStream::Close() {
  const MutexLock lock(mutex_);
  for (std::size_t group = 0; !plan_.echo && !plan_.leaves_trucks && group < groups_.size(); ++group) {
    unsent_.push_back({Message::Kind::kEnd, group, plan_.warm_up_ticks + plan_.measured_ticks});
  }
  closing_ = true;
  WriteNext();
}

LoadStream::Progress LoadStream::GetProgress() {
  const MutexLock lock(mutex_);
  return progress_;
}

void LoadStream::OnStarted(bool ok) {
  OnWritten(ok);
  call_->Read(&received_, &read_);
}

void LoadStream::OnWritten(bool ok) {
  can_write_ = ok;
  WriteNext();
}

void LoadStream::WriteNext() {
  if (!can_write_ || ended_) return;
  if (!unsent_.empty()) {
    can_write_ = false;
    call_->Write(Encode(unsent_.front()), &written_);
    if (plan_.echo) awaiting_echo_.push_back(unsent_.front());
    unsent_.pop_front();
  } else if (std::exchange(closing_, false)) {
    can_write_ = false;
    call_->WritesDone(&written_);
  }
}

grpc::ByteBuffer LoadStream::Encode(const Message& message) {
  const TruckGroup& group = groups_[message.group];
  request_.Clear();
  v1::EstimateResponse echo_reply;
  for (std::size_t number = group.first_truck; number < group.first_truck + group.truck_count; ++number) {
    const Truck& truck = trucks_[number - groups_.front().first_truck];
    if (message.kind == Message::Kind::kEchoReply) {
      v1::EstimateBatch& reply = *echo_reply.add_batches();
      reply = workload_.Answer(number, plan_.warm_up_ticks + plan_.measured_ticks - 1);
      reply.set_vehicle_id(truck.id);
      reply.set_sequence(plan_.measured_ticks);
      continue;
    }
    v1::SampleBatch& batch = *request_.add_batches();
    if (message.kind == Message::Kind::kAttach) {
      *batch.mutable_settings() = workload_.Settings();
      batch.mutable_settings()->set_profile(plan_.profile);
      // Like the library, we have the daemon keep its replies until we confirm them.
      batch.mutable_settings()->set_sender_id(client::Clock::now().time_since_epoch().count());
    } else {
      if (message.kind == Message::Kind::kSamples) batch.MergeFrom(workload_.Batch(number, message.tick));
      batch.set_end_of_recording(message.kind == Message::Kind::kEnd);
      batch.set_sequence(message.tick + 1);
      batch.set_confirmed_sequence(plan_.echo ? message.tick : truck.confirmed_sequence);
    }
    batch.set_vehicle_id(truck.id);
  }
  return message.kind == Message::Kind::kEchoReply ? Serialised(echo_reply) : Serialised(request_);
}

void LoadStream::OnRead(bool ok) {
  if (!ok) {
    ended_ = true;
    return call_->Finish(&status_, &finished_);
  }
  const client::Clock::time_point now = client::Clock::now();
  ++progress_.responses;
  if (!grpc::SerializationTraits<v1::EstimateResponse>::Deserialize(&received_, &response_).ok()) {
    NoteProblem("a response cannot be parsed");
  } else if (plan_.echo) {
    TimeEcho(now);
  } else {
    CheckResponse(now);
  }
  call_->Read(&received_, &read_);
}

void LoadStream::OnFinished(bool /*ok*/) {
  progress_.finished = true;
  if (status_.ok()) return;
  const client::RpcError error = client::ToError(plan_.connection, status_);
  NoteProblem(error.what());
  if (!progress_.attached && !progress_.refusal) progress_.refusal = error;
}

void LoadStream::CheckResponse(client::Clock::time_point now) {
  attached_count_ += response_.attached_size();
  progress_.attached = attached_count_ >= trucks_.size();
  for (const v1::Fault& fault : response_.faults()) {
    const std::string problem =
        fmt::format("vehicle {}: {}", QuotedExcerpt(fault.vehicle_id()), Printable(fault.message()));
    NoteProblem(problem);
    if (fault.sequence() == 0 && !progress_.refusal) {
      progress_.refusal.emplace(client::StatusCode::kFailedPrecondition, problem);
    }
  }
  for (const v1::EstimateBatch& reply : response_.batches()) {
    if (reply.sequence() == 0 || reply.end_of_recording()) continue;
    const std::size_t index = FindTruck(reply.vehicle_id());
    const std::size_t tick = reply.sequence() - 1;
    const bool was_due = index < trucks_.size() && reply.sequence() > trucks_[index].confirmed_sequence &&
                         tick < plan_.warm_up_ticks + plan_.measured_ticks;
    if (was_due) {
      trucks_[index].confirmed_sequence = reply.sequence();
      CountAnswers(trucks_[index].group, tick, 1, now);
    }
    if (was_due && workload_.IsRight(groups_.front().first_truck + index, tick, reply)) continue;
    if (++result_.wrong == 1) {
      NoteProblem(fmt::format("the answer to batch {} of vehicle {} {}", reply.sequence(),
                              QuotedExcerpt(reply.vehicle_id()),
                              was_due ? "differs from the offline pipeline's" : "was not due"));
    }
  }
}

void LoadStream::TimeEcho(client::Clock::time_point now) {
  if (awaiting_echo_.empty()) return NoteProblem("the server sent more than an echo");
  const Message message = awaiting_echo_.front();
  awaiting_echo_.pop_front();
  progress_.attached = true;
  if (message.kind == Message::Kind::kSamples) {
    CountAnswers(message.group, message.tick, groups_[message.group].truck_count, now);
  }
}

void LoadStream::CountAnswers(std::size_t group, std::size_t tick, std::size_t count,
                              client::Clock::time_point now) {
  result_.answered += count;
  if (tick < plan_.warm_up_ticks) return;
  const double since_start_s = client::ToSeconds(now - start_);
  const double due_s = static_cast<double>(tick) * plan_.tick_s + client::ToSeconds(groups_[group].phase);
  result_.latency.Add(since_start_s - due_s, count);
  result_.measured_answers += count;
  result_.measured_s =
      std::max(result_.measured_s, since_start_s - static_cast<double>(plan_.warm_up_ticks) * plan_.tick_s);
}

void LoadStream::NoteProblem(const std::string& problem) {
  if (result_.first_problem.empty()) result_.first_problem = problem;
}

std::size_t LoadStream::FindTruck(const std::string& id) const {
  std::size_t number = 0;
  std::from_chars(id.data() + std::min(plan_.id_prefix.size(), id.size()), id.data() + id.size(), number);
  const std::size_t index = number - groups_.front().first_truck;
  return index < trucks_.size() && trucks_[index].id == id ? index : trucks_.size();
}

}  // namespace strutd::cli
