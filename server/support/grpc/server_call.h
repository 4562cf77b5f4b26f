#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <chrono>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>

#include "server/support/access/access_control.h"
#include "server/support/grpc/call.h"
#include "server/support/limits/quota.h"

namespace strutd::server {

class Worker;

/// A call's life on its completion queue: admission, the operations under way, and its end.
class ServerCall final : public Call {
 public:
  /// The tag of one kind of operation.
  struct Operation {
    ServerCall* call;
    void (ServerCall::*on_complete)(bool ok);
  };

  /// Waits for gRPC to bring a call.
  ServerCall(Worker& worker, std::uint64_t id, grpc::AsyncGenericService& service,
             grpc::ServerCompletionQueue& queue);

  void Read() override;
  void Write(std::string_view response) override;
  [[nodiscard]] bool IsWriting() const override { return writing_; }
  void Finish(RpcCode code, std::string_view message) override;
  void AwaitTurn(Urgency urgency) override;
  void Offload(std::function<void()> job) override;
  [[nodiscard]] Waker MakeWaker() override;
  [[nodiscard]] const std::shared_ptr<const Identity>& Caller() const override { return caller_; }
  [[nodiscard]] const Config& CurrentConfig() const override;

  // For the worker, which calls Settle() after each.
  void Complete(const Operation& operation, bool ok);
  void TakeTurn();
  void Reload();
  void CheckDeadline();
  void ShutDownIfSender();
  void ShutDown();

  /// Lets go of what an ending call no longer needs, and says whether it can be destroyed.
  [[nodiscard]] bool Settle();
  [[nodiscard]] std::uint64_t Id() const { return id_; }

 private:
  void OnAccepted(bool ok);
  void OnRead(bool ok);
  void OnWritten(bool ok);
  void OnFinished(bool /*ok*/) {}
  void OnDone(bool ok);

  void Admit();
  void Authenticate();
  void TakePlace();
  void Deliver();
  [[nodiscard]] void* Begin(Operation& operation);
  /// Runs a step of the handler unless the call is ending, and turns an exception into the call's status.
  template <typename Step>
  void Guarded(Step step);
  void Fail(const std::exception_ptr& error);

  Worker& worker_;
  std::uint64_t id_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  Operation accept_{this, &ServerCall::OnAccepted};
  Operation read_{this, &ServerCall::OnRead};
  Operation write_{this, &ServerCall::OnWritten};
  Operation finish_{this, &ServerCall::OnFinished};
  Operation done_{this, &ServerCall::OnDone};

  int operations_ = 0;
  bool writing_ = false;
  bool offloaded_ = false;
  bool ending_ = false;
  std::optional<grpc::Status> unsent_status_;
  /// For the first request to arrive, or for the last response to be taken.
  std::optional<std::chrono::steady_clock::time_point> deadline_;

  grpc::ByteBuffer incoming_;
  grpc::Slice request_;
  Credentials credentials_;
  std::shared_ptr<const Identity> caller_;
  const RpcRouter::Route* route_ = nullptr;
  Quota::Place place_;
  std::unique_ptr<CallHandler> handler_;
};

}  // namespace strutd::server
