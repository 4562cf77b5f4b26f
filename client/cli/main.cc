#include <absl/synchronization/mutex.h>

#include "client/cli/common/command.h"

int main(int argc, char** argv) {
  // Debian builds Abseil with its deadlock detector on, which sends every lock in gRPC through one spinlock.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  return strutd::cli::RunCommandLine(argc, argv);
}
