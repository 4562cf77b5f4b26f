#pragma once

#include <vector>

#include "proto/record_fields.h"

namespace strutd::cli {

/// What of a record fits a terminal, in the units that a mine speaks.
[[nodiscard]] std::vector<wire::RecordField> TableFields(v1::RecordType type, const v1::Record& record);

}  // namespace strutd::cli
