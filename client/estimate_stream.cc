#include "client/estimate_stream.h"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <random>
#include <thread>

#include "client/internal/channel.h"
#include "client/internal/messages.h"
#include "client/internal/multiplexer.h"
#include "client/internal/redialer.h"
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
  }

  void AddVehicle(const std::string& vehicle_id, const VehicleSettings& settings) {
    const std::scoped_lock lock(mutex_);
    ThrowIfFailed();
    if (finishing_) throw InputError("a vehicle cannot join a stream that has been finished");
    multiplexer_.AddVehicle(vehicle_id, settings);
    if (!reader_.joinable()) reader_ = std::thread(&Pump::Run, this, RoutedBy(connection_, vehicle_id));
    work_.notify_one();
  }

  bool Push(std::string_view vehicle_id, const Sample& sample) {
    std::unique_lock lock(mutex_);
    while (true) {
      ThrowIfFailed();
      const Multiplexer::Pushed pushed = multiplexer_.Push(vehicle_id, sample, Clock::now());
      if (multiplexer_.HasWork()) work_.notify_one();
      if (pushed != Multiplexer::Pushed::kMustWait) return pushed == Multiplexer::Pushed::kTaken;
      progress_.wait(lock);
    }
  }

  void EndRecording(std::string_view vehicle_id) {
    const std::scoped_lock lock(mutex_);
    ThrowIfFailed();
    multiplexer_.EndRecording(vehicle_id, Clock::now());
    work_.notify_one();
  }

  bool Finish(double timeout_s) {
    std::unique_lock lock(mutex_);
    finishing_ = true;
    multiplexer_.EndAllRecordings(Clock::now());
    work_.notify_one();
    const bool ended = progress_.wait_for(lock, ToDuration(timeout_s),
                                          [this] { return ended_ || failure_ || !reader_.joinable(); });
    ThrowIfFailed();
    return ended;
  }

  void Cancel() {
    Fail(std::make_exception_ptr(RpcError(StatusCode::kCancelled, "the stream was cancelled")));
  }

  StreamCounters Counters() {
    const std::scoped_lock lock(mutex_);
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
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    progress_.notify_all();
  }

  std::optional<grpc::Status> RunCall(const std::shared_ptr<grpc::Channel>& channel,
                                      grpc::ClientContext& context) {
    {
      const std::scoped_lock lock(mutex_);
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
      const std::scoped_lock lock(mutex_);
      call_is_open_ = false;
      work_.notify_one();
    }
    writer.join();
    const grpc::Status status = call->Finish();
    const std::scoped_lock lock(mutex_);
    return IsDrained() ? std::nullopt : std::optional(status);
  }

  void WriteRequests(EstimateCall& call) {
    v1::EstimateRequest request;
    Clock::time_point next_tick = Clock::now() + tick_;
    while (true) {
      request.Clear();
      {
        std::unique_lock lock(mutex_);
        work_.wait_until(lock, next_tick,
                         [this] { return !call_is_open_ || IsDrained() || multiplexer_.HasWork(); });
        if (!call_is_open_) return;
        if (IsDrained()) break;
        const Clock::time_point now = Clock::now();
        if (now >= next_tick) {
          multiplexer_.Tick(now);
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
      std::unique_lock lock(mutex_);
      if (first) ++answered_calls_;
      const Deliveries deliveries = multiplexer_.Accept(response, Clock::now());
      if (IsDrained() || multiplexer_.HasWork()) work_.notify_one();
      lock.unlock();
      // A fault may have removed the vehicle for which a Push() waits.
      if (!deliveries.faults.empty()) progress_.notify_all();
      redialer_.NoteResponse(listener_, deliveries.shows_progress);
      Deliver(deliveries);
    }
  }

  void Deliver(const Deliveries& deliveries) {
    for (const auto& vehicle : deliveries.vehicles) listener_.OnVehicle(*vehicle);
    for (const auto& [vehicle, batch, first_row] : deliveries.replies) {
      ReadRows(*batch, first_row, estimates_);
      listener_.OnEstimates({*vehicle, estimates_, batch->backlog(), batch->end_of_recording()});
    }
    for (const Fault& fault : deliveries.faults) listener_.OnFault(fault);
  }

  void Fail(const std::exception_ptr& cause) {
    {
      const std::scoped_lock lock(mutex_);
      if (!failure_) failure_ = cause;
      progress_.notify_all();
    }
    redialer_.Cancel();
  }

  void ThrowIfFailed() const {
    if (failure_) std::rethrow_exception(failure_);
  }

  [[nodiscard]] bool IsDrained() const { return finishing_ && multiplexer_.IsEmpty(); }

  const Connection connection_;
  Listener& listener_;
  const Clock::duration tick_;
  Redialer redialer_;
  std::vector<Estimate> estimates_;  ///< The reader's.

  std::mutex mutex_;                  ///< Guards what follows. It is never held during I/O or a listener.
  std::condition_variable work_;      ///< Wakes the writer.
  std::condition_variable progress_;  ///< Wakes Push() and Finish().
  Multiplexer multiplexer_;
  std::exception_ptr failure_;
  std::uint64_t answered_calls_ = 0;
  bool call_is_open_ = false;
  bool finishing_ = false;
  bool ended_ = false;
  std::thread reader_;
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

void EstimateStream::Cancel() { pump_->Cancel(); }

StreamCounters EstimateStream::Counters() const { return pump_->Counters(); }

}  // namespace strutd::client
