#pragma once

#include "client/cli/common/command.h"

namespace strutd::cli {

enum class RecordCommand { kEvents, kCycles };

/// The options and the work that `strutctl events` and `strutctl cycles` share.
void DefineRecordCommand(Command& command, RecordCommand which);

}  // namespace strutd::cli
