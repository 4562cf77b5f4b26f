#include "server/store/record_service.h"

#include "server/store/record_store.h"
#include "server/support/grpc/rpc_router.h"
#include "server/support/log/log.h"
#include "strutd/v1/record_service.pb.h"

namespace strutd::server {
namespace {

v1::RecordPage ReadAs(const Identity& caller, RecordStore& store, const v1::RecordQuery& query) {
  const std::string& vehicle_id = query.filter().vehicle_id();
  if (!vehicle_id.empty() && !caller.MayRead(vehicle_id)) {
    throw RpcError(RpcCode::kPermissionDenied,
                   fmt::format("{} may not read vehicle {}", Quoted(caller.name), Quoted(vehicle_id)));
  }
  try {
    return store.Read(query, [&](std::string_view id) { return caller.MayRead(id); });
  } catch (const sql::Error& error) {
    throw RpcError(RpcCode::kUnavailable, fmt::format("cannot read the store: {}", error.what()));
  }
}

/// Holds only a cursor, so a reader that stalls costs no memory.
class RecordFollower {
 public:
  RecordFollower(RecordStore& store, v1::RecordQuery query, Waker wake)
      : store_(store), query_(std::move(query)), watch_(store.Watch(std::move(wake))) {}

  bool operator()(const Identity& caller, v1::FollowRecordsResponse& response) {
    v1::RecordPage& page = *response.mutable_page() = ReadAs(caller, store_, query_);
    if (started_ && page.cursor() == query_.cursor()) return false;
    started_ = true;
    query_.set_cursor(page.cursor());
    return true;
  }

 private:
  RecordStore& store_;
  v1::RecordQuery query_;
  std::shared_ptr<void> watch_;
  bool started_ = false;
};

}  // namespace

void AddRecordService(RpcRouter& router, RecordStore& store) {
  router.AddUnary<v1::ListRecordsRequest, v1::ListRecordsResponse>(
      "/strutd.v1.RecordService/ListRecords",
      [&store](const Identity& caller, const v1::ListRecordsRequest& request) {
        v1::ListRecordsResponse response;
        *response.mutable_page() = ReadAs(caller, store, request.query());
        return response;
      });
  router.AddStream<v1::FollowRecordsRequest, v1::FollowRecordsResponse>(
      "/strutd.v1.RecordService/FollowRecords",
      [&store](const Identity& /*caller*/, const v1::FollowRecordsRequest& request, Waker wake) {
        return RecordFollower(store, request.query(), std::move(wake));
      });
}

}  // namespace strutd::server
