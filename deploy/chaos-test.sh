#!/usr/bin/env bash
# Runs the checked workloads of `quintet chaos` on the five containers, while Docker kills, freezes and unplugs them.
# Needs Docker, and `npm run build` first.
source "$(dirname "$0")/compose.sh"

network=${COMPOSE_PROJECT_NAME}_default
declare -A containers
for service in wal storage buffer-pool txn frontend; do containers[$service]=$(compose ps -q "$service"); done

# strike FAULT SERVICE SECONDS
strike() {
  local container=${containers[$2]}
  echo "$1 $2 for $3 s"
  case $1 in
    kill) docker kill "$container" && sleep "$3" && docker start "$container" ;;
    pause) docker pause "$container" && sleep "$3" && docker unpause "$container" ;;
    unplug) docker network disconnect "$network" "$container" && sleep "$3" && docker network connect --alias "$2" "$network" "$container" ;;
  esac >/dev/null
  sleep 4
}

node dist/quintet.js chaos --url "$url" --seed "${SEED:-1}" --duration 150s &
chaos=$!
sleep 5
for service in wal storage buffer-pool txn frontend; do strike kill "$service" 0; done
for service in wal buffer-pool frontend; do strike pause "$service" 3; done
# The first is short enough for the connections to survive, and the second is not.
strike unplug storage 3
strike unplug wal 15
wait "$chaos"
wait_until_healthy
