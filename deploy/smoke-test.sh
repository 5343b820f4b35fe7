#!/usr/bin/env bash
# Runs pgbench against the published port of the five containers, kills each in turn, takes them all down
# and up again, and adds a reader. Needs Docker, pgbench and psql.
source "$(dirname "$0")/compose.sh"

[ "$(compose exec -T frontend id -u)" != 0 ]
[[ "$(PGPASSWORD=wrong psql -Xc SELECT "$url" 2>&1)" = *'password authentication failed'* ]]

pgbench --initialize --quiet --scale "${SCALE:-1}" "$url"
pgbench --client 8 --time 5 "$url"
before=$(psql -XAtc 'SELECT sum(delta) FROM pgbench_history' "$url")
for service in wal storage buffer-pool txn frontend; do
  compose kill "$service"
  compose start "$service"
done
wait_until_healthy
[ "$(psql -XAtc 'SELECT sum(abalance) FROM pgbench_accounts' "$url")" = "$before" ]
[[ "$(compose logs)" != *"$PGPASSWORD"* ]]

compose down
compose up --detach
wait_until_healthy
[ "$(psql -XAtc 'SELECT sum(abalance) FROM pgbench_accounts' "$url")" = "$before" ]

compose --profile reader up --detach reader
reader_url=postgres://postgres@127.0.0.1:$QUINTET_READER_PORT/postgres
for _ in $(seq 60); do pg_isready --quiet --dbname "$reader_url" && break || sleep 1; done
[ "$(psql -XAtc 'SELECT pg_is_in_recovery(), sum(abalance) FROM pgbench_accounts' "$reader_url")" = "t|$before" ]
echo 'The five containers passed.'
