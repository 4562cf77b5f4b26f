#pragma once

namespace strutd::server {

class RecordStore;
class RpcRouter;

/// Serves strutd.v1.RecordService. `store` must outlive the calls.
void AddRecordService(RpcRouter& router, RecordStore& store);

}  // namespace strutd::server
