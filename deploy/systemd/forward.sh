#!/bin/bash
# Started by strutd-forward.service. It becomes strutctl, so that systemd watches and signals the forwarder itself.
set -eu

read -ra options <<<"${OPTIONS:?}"
if [[ -n ${CAN_INTERFACE:-} ]]; then
  exec < <(exec candump -L "$CAN_INTERFACE")
  if [[ ${CAN_RESULTS:-no} == yes ]]; then
    exec > >(exec canplayer -t "$CAN_INTERFACE=can0")
  else
    exec >/dev/null
  fi
fi
exec strutctl forward --backlog-dir "$STATE_DIRECTORY" "${options[@]}"
