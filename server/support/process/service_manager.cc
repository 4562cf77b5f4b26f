#include "server/support/process/service_manager.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstddef>
#include <cstdlib>
#include <system_error>

#include "server/support/log/log.h"

namespace strutd::server {
namespace {

void Notify(std::string_view state) {
  const char* const variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable ? variable : "";
  sockaddr_un address{};
  if (path.empty() || path.size() >= sizeof(address.sun_path)) return;
  address.sun_family = AF_UNIX;
  path.copy(address.sun_path, path.size());
  if (path.front() == '@') address.sun_path[0] = '\0';  // The abstract namespace.

  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (sendto(descriptor, state.data(), state.size(), MSG_NOSIGNAL,
             reinterpret_cast<const sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + path.size()) < 0) {
    LogWarning("cannot notify the service manager: {}", std::generic_category().message(errno));
  }
  close(descriptor);
}

}  // namespace

void NotifyReady() { Notify("READY=1"); }

void NotifyReloading() {
  Notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}",
                     std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds(1)));
}

void NotifyStopping() { Notify("STOPPING=1"); }

}  // namespace strutd::server
