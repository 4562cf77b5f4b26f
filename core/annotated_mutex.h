#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>

// The project's one kind of lock. Clang checks that a member marked
// STRUTD_GUARDED_BY is touched only under its lock. Abseil's Mutex has the same annotations, but
// ThreadSanitizer cannot see inside Debian's build of it.
#ifdef __clang__
#define STRUTD_LOCK_ATTRIBUTE(attribute) __attribute__((attribute))
#else
#define STRUTD_LOCK_ATTRIBUTE(attribute)
#endif
#define STRUTD_GUARDED_BY(mutex) STRUTD_LOCK_ATTRIBUTE(guarded_by(mutex))
#define STRUTD_REQUIRES(...) STRUTD_LOCK_ATTRIBUTE(requires_capability(__VA_ARGS__))
#define STRUTD_EXCLUDES(...) STRUTD_LOCK_ATTRIBUTE(locks_excluded(__VA_ARGS__))

namespace strutd {

class STRUTD_LOCK_ATTRIBUTE(capability("mutex")) Mutex {
 public:
  void Lock() STRUTD_LOCK_ATTRIBUTE(acquire_capability()) { mutex_.lock(); }
  void Unlock() STRUTD_LOCK_ATTRIBUTE(release_capability()) { mutex_.unlock(); }
  [[nodiscard]] bool TryLock() STRUTD_LOCK_ATTRIBUTE(try_acquire_capability(true)) {
    return mutex_.try_lock();
  }
  /// For a callback that runs under the lock, where Clang cannot follow. It does nothing at run time.
  void AssumeHeld() const STRUTD_LOCK_ATTRIBUTE(assert_capability()) {}

 private:
  friend class MutexLock;
  std::mutex mutex_;
};

class STRUTD_LOCK_ATTRIBUTE(scoped_lockable) MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) STRUTD_LOCK_ATTRIBUTE(acquire_capability(mutex)) : lock_(mutex.mutex_) {}
  /// Takes over a lock that TryLock() won.
  MutexLock(Mutex& mutex, std::adopt_lock_t adopt) STRUTD_REQUIRES(mutex) : lock_(mutex.mutex_, adopt) {}
  ~MutexLock() STRUTD_LOCK_ATTRIBUTE(release_capability()) {}

  void Unlock() STRUTD_LOCK_ATTRIBUTE(release_capability()) { lock_.unlock(); }
  void Lock() STRUTD_LOCK_ATTRIBUTE(acquire_capability()) { lock_.lock(); }

  // Either may wake early, so call it in a loop. Clang could not check a predicate passed as a lambda.
  void Wait(std::condition_variable& condition) { condition.wait(lock_); }
  /// False once the deadline has passed.
  bool WaitUntil(std::condition_variable& condition, std::chrono::steady_clock::time_point deadline) {
    return condition.wait_until(lock_, deadline) == std::cv_status::no_timeout;
  }

 private:
  std::unique_lock<std::mutex> lock_;
};

}  // namespace strutd
