# Sourced by the tests beside it. Brings up docker-compose.yml under a project name of its own, and removes everything
# when the test exits.
set -Eeuo pipefail
cd "$(dirname "$0")/.."

export COMPOSE_PROJECT_NAME=quintet-test-$$ QUINTET_PORT=${QUINTET_PORT:-54329} QUINTET_GRPC_PORT=${QUINTET_GRPC_PORT:-54330}
export QUINTET_READER_PORT=${QUINTET_READER_PORT:-54331}
url=postgres://postgres@127.0.0.1:$QUINTET_PORT/postgres
compose() { if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi; }
trap 'jobs -p | xargs -r kill; compose --profile reader down --volumes' EXIT

# wait_until_healthy [CONTAINERS]
wait_until_healthy() {
  for _ in $(seq 120); do
    healthy=$(compose ps -q | xargs docker inspect --format '{{.State.Health.Status}}' | grep -cx healthy || true)
    [ "$healthy" = "${1:-5}" ] && return
    sleep 1
  done
  compose logs
  return 1
}

compose up --build --detach
wait_until_healthy
PGPASSWORD=$(compose exec -T frontend cat /secrets/password)
export PGPASSWORD
