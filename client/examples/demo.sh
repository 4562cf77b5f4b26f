#!/bin/bash
# Runs strutd with a few simulated trucks, and shows their live loads until Ctrl-C.
set -euo pipefail

usage() {
  cat >&2 <<END
Usage: demo.sh [--duration SECONDS] [--ports GRPC,METRICS,WEB]
The ports are 50051,9464,8080 by default, and free ones if any of them is taken.
The programs are those in \$STRUTD_BUILD_DIR/bin (default: build/bin).
END
  exit "$1"
}

bin=${STRUTD_BUILD_DIR:-$(dirname "$0")/../../build}/bin
ports=50051,9464,8080
watch_options=()
while (($#)); do
  case $1 in
    --duration) watch_options=(--duration "${2:-}") ;;
    --ports) ports=${2:-} ;;
    -h | --help) usage 0 ;;
    *) usage 2 ;;
  esac
  shift 2 || usage 2
done
[[ $ports =~ ^[0-9]+,[0-9]+,[0-9]+$ ]] || usage 2

folder=$(mktemp -d)
clients=()
daemon=
clean_up() {
  trap '' INT TERM HUP
  # The trucks say goodbye before the daemon goes.
  for pid in "${clients[@]}" $daemon; do
    kill "$pid" 2>/dev/null || true
    wait "$pid" 2>/dev/null || true
  done
  rm -rf "$folder"
}
trap clean_up EXIT
trap 'exit 0' INT TERM HUP

# Ctrl-C reaches the whole process group; what runs in a group of its own is left for clean_up to end in order.
in_background() {
  set -m
  "$@" </dev/null &
  set +m
}

start_daemon() {
  local grpc metrics web
  IFS=, read -r grpc metrics web <<<"$1"
  cat >"$folder/strutd.toml" <<END
state_dir = "state"
grpc.listen = "127.0.0.1:$grpc"
metrics.listen = "127.0.0.1:$metrics"
web.listen = "127.0.0.1:$web"
report.tkph_rating = 600
report.tyres = [{ profile = "cone4", tkph_rating = 900, dual_wheels = ["2L", "2R"] }]
END
  in_background "$bin/strutd" --config "$folder/strutd.toml" 2>"$folder/strutd.log"
  daemon=$!
  until grep -q ' ready$' "$folder/strutd.log"; do
    kill -0 "$daemon" 2>/dev/null || { daemon= && return 1; }
    sleep 0.05
  done
}

address_of() { sed -n "s/.* $1 listening on \([0-9.]*:[0-9]*\).*/\1/p" "$folder/strutd.log" | head -n 1; }

drive() {
  in_background "$bin/strutctl" simulate --server "$server" --vehicle "$1" --profile "$2" --scenario "$3" \
    --seed $((${#clients[@]} + 1)) "${@:4}" 2>>"$folder/trucks.log"
  clients+=($!)
}

if ! start_daemon "$ports" && ! start_daemon 0,0,0; then
  cat "$folder/strutd.log" >&2
  exit 1
fi
server=$(address_of grpc)
cat >&2 <<END

  Live page   http://$(address_of web)/
  Metrics     http://$(address_of metrics)/metrics
  gRPC        $server

  The trucks are simulated. Six drive round a small mine, so the road map and the shift report fill within five
  minutes; "heavy" is overloaded and "hurried" drives too fast. "speeder" nearly rolls over on a test track every 30 s.
  Ctrl-C stops everything.

END
drive loader haul4 mine --rate 100
drive electric cone4 mine --load 0.97
drive tandem tandem6 mine --load 0.86
drive heavy haul4 mine --rate 100 --load 1.15
drive wishbone wishbone6 mine --rate 100 --load 0.93
drive hurried haul4 mine --rate 100 --truck-kmh 50
drive speeder haul4 fast-turn

in_background "$bin/strutctl" watch --server "$server" "${watch_options[@]}"
watcher=$!
clients=("$watcher" "${clients[@]}")
wait "$watcher"
for pid in "${clients[@]:1}"; do
  kill -0 "$pid" 2>/dev/null || { cat "$folder/trucks.log" >&2 && exit 1; }
done
