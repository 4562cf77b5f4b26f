#pragma once

// Tells systemd how the daemon is doing, as sd_notify(3) describes. Without NOTIFY_SOCKET these do nothing.
namespace strutd::server {

void NotifyReady();
/// NotifyReady() ends the reload, whether it succeeded or not.
void NotifyReloading();
void NotifyStopping();

}  // namespace strutd::server
