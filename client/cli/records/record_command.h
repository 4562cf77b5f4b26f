#pragma once

#include <cstdint>
#include <string>

#include "client/cli/common/command.h"

namespace strutd::cli {

enum class RecordCommand { kEvents, kCycles };

/// A date, an age or seconds, as --since takes them. Throws InputError, which names `option`.
[[nodiscard]] std::int64_t ParseRecordTime(const std::string& text, const char* option);

/// The options and the work that `strutctl events` and `strutctl cycles` share.
void DefineRecordCommand(Command& command, RecordCommand which);

}  // namespace strutd::cli
