#pragma once

namespace strutd::cli {

/// From now on the first SIGINT or SIGTERM only makes Interrupted() true. A second of its kind ends the
/// program.
void CatchInterrupts();

[[nodiscard]] bool Interrupted();

}  // namespace strutd::cli
