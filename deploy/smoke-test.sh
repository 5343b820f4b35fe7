#!/usr/bin/env bash
# Brings up docker-compose.yml under a project name of its own, runs pgbench against the published port, kills each
# container in turn, and removes everything. Needs Docker, pgbench and psql.
set -euo pipefail
cd "$(dirname "$0")/.."

export COMPOSE_PROJECT_NAME=quintet-smoke-$$ QUINTET_PORT=${QUINTET_PORT:-54329} QUINTET_GRPC_PORT=${QUINTET_GRPC_PORT:-54330}
url=postgres://postgres@127.0.0.1:$QUINTET_PORT/postgres
compose() { if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi; }
trap 'compose down --volumes' EXIT

wait_until_healthy() {
  for _ in $(seq 120); do
    healthy=$(compose ps -q | xargs docker inspect --format '{{.State.Health.Status}}' | grep -cx healthy || true)
    [ "$healthy" = 5 ] && return
    sleep 1
  done
  compose logs
  return 1
}

compose build wal
compose up --detach
wait_until_healthy
[ "$(compose exec -T frontend id -u)" != 0 ]

pgbench --initialize --quiet --scale "${SCALE:-1}" "$url"
pgbench --client 8 --time 5 "$url"
before=$(psql -XAtc 'SELECT sum(delta) FROM pgbench_history' "$url")
for service in wal storage buffer-pool txn frontend; do
  compose kill "$service"
  compose start "$service"
done
wait_until_healthy
[ "$(psql -XAtc 'SELECT sum(abalance) FROM pgbench_accounts' "$url")" = "$before" ]
echo 'The five containers passed.'
