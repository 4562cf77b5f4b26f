#include "server/support/grpc/server_call.h"

#include <grpc/grpc_security_constants.h>

#include <algorithm>
#include <atomic>

#include "core/input_error.h"
#include "server/support/grpc/inflate.h"
#include "server/support/grpc/route_handlers.h"
#include "server/support/grpc/worker.h"
#include "server/support/log/log.h"

namespace strutd::server {
namespace {

constexpr std::chrono::seconds kRequestTimeout(10);
constexpr std::chrono::seconds kLastResponseTimeout(30);
/// Requests that carry no samples are small, and parsing can multiply their size.
constexpr std::size_t kMaxQueryBytes = std::size_t{64} << 10;
/// Clients refuse trailers of more than 8 KB, and escaping may triple a message.
constexpr std::size_t kMaxStatusBytes = 2000;

Credentials PresentedCredentials(const grpc::ServerContext& context) {
  Credentials credentials;
  const auto& metadata = context.client_metadata();
  if (const auto header = metadata.find("authorization"); header != metadata.end()) {
    credentials.token = BearerToken({header->second.data(), header->second.size()});
  }
  if (const auto tls = context.auth_context()) {
    for (const char* kind :
         {GRPC_X509_CN_PROPERTY_NAME, GRPC_PEER_URI_PROPERTY_NAME, GRPC_PEER_DNS_PROPERTY_NAME}) {
      for (const grpc::string_ref& name : tls->FindPropertyValues(kind)) {
        if (!name.empty()) credentials.certificate_names.emplace_back(name.data(), name.size());
      }
    }
  }
  return credentials;
}

RpcCode CodeFor(Reason reason) {
  if (IsLimit(reason)) return RpcCode::kResourceExhausted;
  if (reason == Reason::kUnauthenticated) return RpcCode::kUnauthenticated;
  if (reason == Reason::kPermissionDenied) return RpcCode::kPermissionDenied;
  if (reason == Reason::kRequestTimeout) return RpcCode::kDeadlineExceeded;
  return RpcCode::kInvalidArgument;
}

}  // namespace

ServerCall::ServerCall(Worker& worker, std::uint64_t id, grpc::AsyncGenericService& service,
                       grpc::ServerCompletionQueue& queue)
    : worker_(worker), id_(id) {
  // This tag comes back only if a call arrives, so OnAccepted() counts it.
  context_.AsyncNotifyWhenDone(&done_);
  service.RequestCall(&context_, &stream_, &queue, &queue, Begin(accept_));
}

template <typename Step>
void ServerCall::Guarded(Step step) {
  if (ending_) return;
  try {
    step();
  } catch (const std::exception&) {
    Fail(std::current_exception());
  }
}

void ServerCall::Read() {
  request_ = grpc::Slice();
  stream_.Read(&incoming_, Begin(read_));
}

void ServerCall::Write(std::string_view response) {
  const grpc::Slice slice(response.data(), response.size());
  writing_ = true;
  stream_.Write(grpc::ByteBuffer(&slice, 1), Begin(write_));
}

void ServerCall::Finish(RpcCode code, std::string_view message) {
  if (std::exchange(ending_, true)) return;
  unsent_status_.emplace(static_cast<grpc::StatusCode>(code),
                         std::string(message.substr(0, kMaxStatusBytes)));
  deadline_ = std::chrono::steady_clock::now() + kLastResponseTimeout;
}

void ServerCall::AwaitTurn(Urgency urgency) { worker_.QueueTurn(id_, urgency); }

void ServerCall::Offload(std::function<void()> job) {
  offloaded_ = true;
  worker_.helpers.Post([job = std::move(job), mailbox = worker_.GetMailbox(), id = id_] {
    std::exception_ptr error;
    try {
      job();
    } catch (const std::exception&) {
      error = std::current_exception();
    }
    mailbox->Post([id, error = std::move(error)](Worker& worker) {
      worker.WithCall(id, [&error](ServerCall& call) {
        call.offloaded_ = false;
        call.Guarded([&] { error ? call.Fail(error) : call.handler_->OnJobDone(); });
      });
    });
  });
}

Waker ServerCall::MakeWaker() {
  return [mailbox = worker_.GetMailbox(), id = id_, posted = std::make_shared<std::atomic<bool>>(false)] {
    if (posted->exchange(true)) return;
    mailbox->Post([id, posted](Worker& worker) {
      *posted = false;
      worker.WithCall(id, [](ServerCall& call) { call.Guarded([&call] { call.handler_->OnWake(); }); });
    });
  };
}

const Config& ServerCall::CurrentConfig() const { return *worker_.config; }

void ServerCall::Complete(const Operation& operation, bool ok) {
  --operations_;
  (this->*operation.on_complete)(ok);
}

void ServerCall::TakeTurn() {
  Guarded([this] { handler_->OnTurn(); });
}

void ServerCall::Reload() {
  if (!handler_) return;
  Guarded([this] {
    if (!route_->options.open_to_all) Authenticate();
    handler_->OnReload();
  });
}

void ServerCall::CheckDeadline() {
  if (!deadline_ || std::chrono::steady_clock::now() < *deadline_) return;
  deadline_.reset();
  if (ending_) return context_.TryCancel();
  Fail(std::make_exception_ptr(Refusal(
      Reason::kRequestTimeout, fmt::format("no request arrived within {} s", kRequestTimeout.count()))));
}

void ServerCall::ShutDownIfSender() {
  if (handler_ && route_->handle) ShutDown();
}

void ServerCall::ShutDown() {
  if (handler_) Guarded([this] { handler_->OnShutdown(); });
}

bool ServerCall::Settle() {
  if (!ending_ || offloaded_) return false;
  // Before the status leaves, so that a caller who has seen it finds its place and its vehicles free.
  handler_.reset();
  place_.reset();
  if (unsent_status_ && !writing_) {
    stream_.Finish(*unsent_status_, Begin(finish_));
    unsent_status_.reset();
  }
  return operations_ == 0;
}

void ServerCall::OnAccepted(bool ok) {
  if (!ok) {
    ending_ = true;
    return;
  }
  ++operations_;
  worker_.Accept();
  Guarded([this] { Admit(); });
}

void ServerCall::OnRead(bool ok) {
  Guarded([&] { ok ? Deliver() : handler_->OnRequestsEnded(); });
}

void ServerCall::OnWritten(bool ok) {
  writing_ = false;
  if (!ok) Finish(RpcCode::kUnavailable, "the connection has closed");
  Guarded([this] { handler_->OnWritten(); });
}

void ServerCall::OnDone(bool /*ok*/) {
  ending_ = true;
  unsent_status_.reset();
}

void ServerCall::Admit() {
  const auto& routes = worker_.dependencies.router.Routes();
  if (const auto found = routes.find(context_.method()); found != routes.end()) route_ = &found->second;
  if (route_ && route_->options.open_to_all) {
    caller_ = std::make_shared<const Identity>();
  } else {
    credentials_ = PresentedCredentials(context_);
    Authenticate();
    if (worker_.shutting_down) return FinishForShutdown(*this);
  }
  if (!route_) throw RpcError(RpcCode::kUnimplemented, "there is no method " + Quoted(context_.method()));
  TakePlace();
  handler_ = MakeHandler(*route_, *this);
  if (route_->handle) {
    // A sender may stay quiet for long, and the headers tell it and any proxy that it was admitted.
    writing_ = true;
    stream_.SendInitialMetadata(Begin(write_));
  } else {
    deadline_ = std::chrono::steady_clock::now() + kRequestTimeout;
  }
  Read();
}

void ServerCall::Authenticate() {
  auto caller = worker_.dependencies.access.Authenticate(credentials_);
  if (caller) {
    if (!caller_ || *caller != *caller_) caller_ = std::move(caller);
    return;
  }
  std::string cause = "the daemon needs a bearer token or a client certificate";
  if (!credentials_.token.empty()) {
    cause = "the token is not known";
  } else if (!credentials_.certificate_names.empty()) {
    cause = "no identity has the certificate name";
    for (const char* joint = " "; const std::string& name : credentials_.certificate_names) {
      cause += std::exchange(joint, " or ") + Quoted(name);
    }
  }
  throw Refusal(Reason::kUnauthenticated, cause);
}

void ServerCall::TakePlace() {
  CallQuotas& quotas = worker_.dependencies.quotas;
  const Limits& limits = CurrentConfig().limits;
  if (route_->options.open_to_all) {
    const std::string peer = context_.peer();
    place_ = quotas.probes.Take(peer.substr(0, peer.rfind(':')), limits.queries, limits.queries_per_identity);
  } else if (route_->handle) {
    place_ = quotas.streams.Take(caller_->name, limits.streams, limits.streams_per_identity);
  } else if (route_->open) {
    place_ = quotas.subscribers.Take(caller_->name, limits.subscribers, limits.subscribers_per_identity);
  } else {
    place_ = quotas.queries.Take(caller_->name, limits.queries, limits.queries_per_identity);
  }
}

void ServerCall::Deliver() {
  deadline_.reset();
  const std::size_t bytes = incoming_.Length();
  const std::size_t configured = CurrentConfig().limits.message_bytes;
  const std::size_t limit = route_->handle ? configured : std::min(configured, kMaxQueryBytes);
  const auto refuse = [&](const std::string& size) {
    incoming_.Clear();
    throw Refusal(Reason::kMessageBytes, fmt::format("a message {} over the limit of {} ({})", size, limit,
                                                     limit == configured ? "limits.message_bytes"
                                                                         : "for a request without samples"));
  };
  if (bytes > limit) refuse(fmt::format("has {} bytes,", bytes));
  if (bytes > 0 && !incoming_.DumpToSingleSlice(&request_).ok()) {
    throw Refusal(Reason::kInvalidRequest, "a message could not be read");
  }
  if (IsCompressed(incoming_) && !Inflate(request_, limit))
    refuse(fmt::format("of {} bytes inflates to", bytes));
  incoming_.Clear();
  handler_->OnRequest({reinterpret_cast<const char*>(request_.begin()), request_.size()});
}

void* ServerCall::Begin(Operation& operation) {
  ++operations_;
  return &operation;
}

void ServerCall::Fail(const std::exception_ptr& error) {
  const auto refuse = [this](Reason reason, const char* message) {
    // One limiter for each reason, so that a flood of one kind hides no other.
    static std::array<LogLimiter, kReasonNames.size()> limiters;
    limiters[static_cast<std::size_t>(reason)].Log(LogLevel::kWarning, "refused {} from {}: {}",
                                                   Quoted(context_.method()), context_.peer(), message);
    worker_.dependencies.counters.AddRejection(reason);
    Finish(CodeFor(reason), message);
  };
  try {
    std::rethrow_exception(error);
  } catch (const Refusal& refusal) {
    refuse(refusal.GetReason(), refusal.what());
  } catch (const InputError& input) {
    refuse(Reason::kInvalidRequest, input.what());
  } catch (const RpcError& rpc) {
    if (rpc.Code() == RpcCode::kPermissionDenied) return refuse(Reason::kPermissionDenied, rpc.what());
    if (rpc.Code() == RpcCode::kInvalidArgument) return refuse(Reason::kInvalidRequest, rpc.what());
    Finish(rpc.Code(), rpc.what());
  } catch (const std::exception& unexpected) {
    static LogLimiter limiter;
    limiter.Log(LogLevel::kError, "{} failed: {}", Quoted(context_.method()), unexpected.what());
    Finish(RpcCode::kInternal, "the daemon has failed; its log says why");
  }
}

}  // namespace strutd::server
