#pragma once

#include <absl/synchronization/mutex.h>

namespace strutd::wire {

/// Debian builds Abseil with its deadlock detector on, which makes every lock in gRPC pass through one global
/// spinlock. The setting is the whole process's, so programs call this and libraries do not.
inline void SpeedUpGrpcLocks() { absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore); }

}  // namespace strutd::wire
