#pragma once

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

namespace strutd::server {

/// At most 15 characters, for top and perf.
inline void NameThisThread(const char* name) { pthread_setname_np(pthread_self(), name); }

/// Lowers this thread's priority for good, so that threads with samples to process get a core ahead of it.
inline void YieldToSamplePath() {
  constexpr int kNiceness = 5;
  setpriority(PRIO_PROCESS, gettid(), kNiceness);
}

}  // namespace strutd::server
