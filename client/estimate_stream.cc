#include "client/estimate_stream.h"

#include <condition_variable>
#include <exception>
#include <random>
#include <thread>

#include "client/internal/channel.h"
#include "client/internal/messages.h"
#include "client/internal/multiplexer.h"
#include "client/internal/redialer.h"
#include "core/annotated_mutex.h"
#include "core/input_error.h"
#include "strutd/v1/estimator_service.grpc.pb.h"

namespace strutd::client {
namespace {

using EstimateCall = grpc::ClientReaderWriter<v1::EstimateRequest, v1::EstimateResponse>;

std::uint64_t RandomSenderId() {
  std::random_device random;
  return std::uniform_int_distribution<std::uint64_t>()(random);
}

}  // namespace

/// Moves messages between the multiplexer and gRPC. One thread dials and reads, and each call has another
/// that writes, so that a full send window never keeps us from reading the replies that would open it.
class EstimateStream::Pump {
 public:
  Pump(Connection connection, Listener& listener, const StreamOptions& options)
      : connection_(std::move(connection)),
        listener_(listener),
        tick_(ToDuration(std::clamp(options.batch_s, 0.01, 1.0))),
        redialer_(options.reconnect),
        multiplexer_(options, RandomSenderId()) {
    std::ignore = OpenChannel(connection_);  // Checks the settings, without connecting.
  }

  ~Pump() {
    Cancel();
    if (reader_.joinable()) reader_.join();
    const MutexLock lock(mutex_);
    multiplexer_.SealAll(Clock::now());  // So that the last samples reach the disk.
  }

  void AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings) {
    const MutexLock lock(mutex_);
    ThrowIfFailed();
    if (finishing_) throw InputError("a vehicle cannot join a stream that has been finished");
    multiplexer_.AddVehicle(vehicle_id, settings);
    if (!reader_.joinable()) reader_ = std::thread(&Pump::Run, this, RoutedBy(connection_, vehicle_id));
    work_.notify_one();
  }

  bool Push(std::string_view vehicle_id, const Sample& sample) {
    MutexLock lock(mutex_);
    while (true) {
      ThrowIfFailed();
      const Multiplexer::Pushed pushed = multiplexer_.Push(vehicle_id, sample, Clock::now());
      if (multiplexer_.HasWork()) work_.notify_one();
      if (pushed != Multiplexer::Pushed::kMustWait) return pushed == Multiplexer::Pushed::kTaken;
      lock.Wait(progress_);
    }
  }

  void EndRecording(std::string_view vehicle_id) {
    const MutexLock lock(mutex_);
    ThrowIfFailed();
    multiplexer_.EndRecording(vehicle_id, Clock::now());
    work_.notify_one();
  }

  bool Finish(double timeout_s) {
    MutexLock lock(mutex_);
    finishing_ = true;
    multiplexer_.EndAllRecordings(Clock::now());
    work_.notify_one();
    const Clock::time_point deadline = Clock::now() + ToDuration(timeout_s);
    while (!ended_ && !failure_ && reader_.joinable() && lock.WaitUntil(progress_, deadline)) continue;
    ThrowIfFailed();
    return ended_ || !reader_.joinable();
  }

  bool Flush(double timeout_s) {
    MutexLock lock(mutex_);
    multiplexer_.SealAll(Clock::now());
    ++flushing_;
    const Clock::time_point deadline = Clock::now() + ToDuration(timeout_s);
    while (!multiplexer_.IsAllSaved() && !failure_ && lock.WaitUntil(progress_, deadline)) continue;
    --flushing_;
    ThrowIfFailed();
    return multiplexer_.IsAllSaved();
  }

  void Cancel() {
    Fail(std::make_exception_ptr(RpcError(StatusCode::kCancelled, "the stream was cancelled")));
  }

  StreamCounters Counters() {
    const MutexLock lock(mutex_);
    StreamCounters counters = multiplexer_.Counters();
    counters.reconnects = std::max<std::uint64_t>(answered_calls_, 1) - 1;
    return counters;
  }

 private:
  void Run(const Connection& connection) {
    try {
      redialer_.Run(connection, listener_, std::bind_front(&Pump::RunCall, this));
    } catch (...) {
      Fail(std::current_exception());
    }
    const MutexLock lock(mutex_);
    ended_ = true;
    progress_.notify_all();
  }

  std::optional<grpc::Status> RunCall(const std::shared_ptr<grpc::Channel>& channel,
                                      grpc::ClientContext& context) {
    {
      const MutexLock lock(mutex_);
      if (IsDrained()) return std::nullopt;
      multiplexer_.BeginCall();
      call_is_open_ = true;
    }
    v1::EstimatorService::Stub stub(channel);
    const std::unique_ptr<EstimateCall> call = stub.Estimate(&context);
    std::thread writer(&Pump::WriteRequests, this, std::ref(*call));
    try {
      ReadResponses(*call);
    } catch (...) {
      Fail(std::current_exception());
    }
    {
      const MutexLock lock(mutex_);
      call_is_open_ = false;
      work_.notify_one();
    }
    writer.join();
    const grpc::Status status = call->Finish();
    const MutexLock lock(mutex_);
    return IsDrained() ? std::nullopt : std::optional(status);
  }

  void WriteRequests(EstimateCall& call) {
    v1::EstimateRequest request;
    Clock::time_point next_tick = Clock::now() + tick_;
    while (true) {
      request.Clear();
      {
        MutexLock lock(mutex_);
        while (call_is_open_ && !IsDrained() && !multiplexer_.HasWork() && lock.WaitUntil(work_, next_tick)) {
        }
        if (!call_is_open_) return;
        if (IsDrained()) break;
        const Clock::time_point now = Clock::now();
        if (now >= next_tick) {
          multiplexer_.Tick(now, flushing_ != 0);
          next_tick = now + tick_;
        }
        multiplexer_.FillRequest(now, request);
      }
      if (request.batches().empty()) continue;
      progress_.notify_all();
      if (!call.Write(request)) return;
    }
    call.WritesDone();
  }

  void ReadResponses(EstimateCall& call) {
    v1::EstimateResponse response;
    for (bool first = true; call.Read(&response); first = false) {
      MutexLock lock(mutex_);
      if (first) ++answered_calls_;
      const Deliveries deliveries = multiplexer_.Accept(response, Clock::now());
      if (IsDrained() || multiplexer_.HasWork()) work_.notify_one();
      lock.Unlock();
      redialer_.NoteResponse(listener_, deliveries.shows_progress);
      Deliver(deliveries);
      // A save or a fault may have ended the wait of a Push() or a Flush().
      progress_.notify_all();
    }
  }

  void Deliver(const Deliveries& deliveries) {
    for (const auto& vehicle : deliveries.vehicles) listener_.OnVehicle(*vehicle);
    for (const auto& [vehicle, batch, first_row] : deliveries.replies) {
      ReadRows(*batch, first_row, estimates_);
      DeliverRows(*vehicle, *batch, estimates_, listener_);
    }
    for (const Fault& fault : deliveries.faults) listener_.OnFault(fault);
  }

  void Fail(const std::exception_ptr& cause) {
    {
      const MutexLock lock(mutex_);
      if (!failure_) failure_ = cause;
      progress_.notify_all();
    }
    redialer_.Cancel();
  }

  void ThrowIfFailed() const STRUTD_REQUIRES(mutex_) {
    if (failure_) std::rethrow_exception(failure_);
  }

  [[nodiscard]] bool IsDrained() const STRUTD_REQUIRES(mutex_) {
    return finishing_ && multiplexer_.IsEmpty();
  }

  const Connection connection_;
  Listener& listener_;
  const Clock::duration tick_;
  Redialer redialer_;
  std::vector<Estimate> estimates_;  ///< The reader's.

  Mutex mutex_;                       ///< It is never held while we wait for the network or a listener.
  std::condition_variable work_;      ///< Wakes the writer.
  std::condition_variable progress_;  ///< Wakes Push(), Flush() and Finish().
  Multiplexer multiplexer_ STRUTD_GUARDED_BY(mutex_);
  std::exception_ptr failure_ STRUTD_GUARDED_BY(mutex_);
  std::uint64_t answered_calls_ STRUTD_GUARDED_BY(mutex_) = 0;
  int flushing_ STRUTD_GUARDED_BY(mutex_) = 0;
  bool call_is_open_ STRUTD_GUARDED_BY(mutex_) = false;
  bool finishing_ STRUTD_GUARDED_BY(mutex_) = false;
  bool ended_ STRUTD_GUARDED_BY(mutex_) = false;
  std::thread reader_ STRUTD_GUARDED_BY(mutex_);
};

EstimateStream::EstimateStream(const Connection& connection, Listener& listener, const StreamOptions& options)
    : pump_(std::make_unique<Pump>(connection, listener, options)) {}

EstimateStream::~EstimateStream() = default;

void EstimateStream::AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings) {
  pump_->AddVehicle(vehicle_id, settings);
}

bool EstimateStream::Push(std::string_view vehicle_id, const Sample& sample) {
  return pump_->Push(vehicle_id, sample);
}

void EstimateStream::EndRecording(std::string_view vehicle_id) { pump_->EndRecording(vehicle_id); }

bool EstimateStream::Finish(double timeout_s) { return pump_->Finish(timeout_s); }

bool EstimateStream::Flush(double timeout_s) { return pump_->Flush(timeout_s); }

void EstimateStream::Cancel() { pump_->Cancel(); }

StreamCounters EstimateStream::Counters() const { return pump_->Counters(); }

}  // namespace strutd::client
