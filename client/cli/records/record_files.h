#pragma once

#include <functional>
#include <string>

#include "client/cli/common/input.h"
#include "client/cli/common/pipeline_arguments.h"
#include "core/sql/database.h"
#include "strutd/v1/records.pb.h"

// Records without a daemon. Failures throw InputError.
namespace strutd::cli {

using RecordVisitor = std::function<void(const v1::Record&)>;

[[nodiscard]] bool IsSqliteFile(const std::string& path);

/// These read a daemon's store, of any schema version, whether or not it is running, and change nothing.
void QueryStoreFile(const std::string& path, const std::function<void(sql::Database&)>& work);
void ReadStoreFile(const std::string& path, const RecordVisitor& visit);

/// That of --profile, for a file that is no store.
[[nodiscard]] std::shared_ptr<const Profile> ProfileOfRecording(const std::string& path,
                                                                const PipelineArguments& pipeline);

/// Runs a recording through the pipeline. Its records have no id.
void FindRecords(const InputArguments& input, const PipelineArguments& pipeline,
                 const std::string& vehicle_id, const RecordVisitor& visit);

}  // namespace strutd::cli
