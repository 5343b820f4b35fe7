#!/usr/bin/env bash
# The compose stack must come up with a password of its own, take a reader, and keep its data through the kill of each
# container and through `down` and `up`. Needs Docker, pgbench and psql.
source "$(dirname "$0")/compose.sh"
trap '((BASH_SUBSHELL)) || echo "FAILED at line $LINENO: $BASH_COMMAND" >&2' ERR

reader_url=postgres://postgres@127.0.0.1:$QUINTET_READER_PORT/postgres
commits=0

# 100 more transactions, which the next check must find.
work() {
  pgbench --no-vacuum --client 4 --transactions 25 "$url" >/dev/null
  commits=$((commits + 100))
}

# The writer has every commit at once, and the reader soon.
check_data() {
  local books='SELECT count(*), sum(delta) = (SELECT sum(abalance) FROM pgbench_accounts) FROM pgbench_history'
  [ "$(psql -XAtc "$books" "$url")" = "$commits|t" ]
  for _ in $(seq 30); do [ "$(psql -XAtc "$books" "$reader_url")" = "$commits|t" ] && break || sleep 1; done
  [ "$(psql -XAtc "$books" "$reader_url")" = "$commits|t" ]
  echo "ok: $commits commits $1"
}

[ "$(compose exec -T frontend id -u)" != 0 ]
[[ $PGPASSWORD =~ ^[0-9a-f]{48}$ ]]
[[ "$(PGPASSWORD=wrong psql -Xc SELECT "$url" 2>&1)" = *'password authentication failed'* ]]
# The same image runs the election in Kubernetes.
compose exec -T frontend node --input-type=module --eval 'import "@kubernetes/client-node"'
pgbench --initialize --quiet --scale "${SCALE:-1}" "$url"

export COMPOSE_PROFILES=reader
compose up --detach
wait_until_healthy 6
[[ "$(psql -Xc 'DELETE FROM pgbench_history' "$reader_url" 2>&1)" = *'read-only transaction'* ]]
work
check_data 'with a reader'

for service in wal storage buffer-pool txn frontend reader; do
  work
  compose kill "$service"
  compose start "$service"
  wait_until_healthy 6
  check_data "after the kill of $service"
done
[[ "$(compose logs)" != *"$PGPASSWORD"* ]]

work
compose down
compose up --detach
wait_until_healthy 6
check_data 'after down and up'

compose exec -T frontend node /app/dist/quintet.js check --url postgres://postgres@127.0.0.1:5432/postgres
echo 'The compose stack passed.'
