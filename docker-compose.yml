# The five services, a container each. Only wal and storage own a disk.
# The first start generates the password of postgres: docker compose exec frontend cat /secrets/password
# The ports are published on loopback only. docs/security.md says how to add TLS before opening them further.

x-service: &service
  image: quintetdb
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      NODE_IMAGE: ${NODE_IMAGE:-node:22-slim}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  healthcheck:
    test: [CMD, node, /app/dist/quintet.js, health, '127.0.0.1:5433']
    interval: 10s
    timeout: 10s
    start_period: 60s

# Compose stops containers in the reverse of this order, so the frontend's last checkpoint finds the others running.
services:
  wal:
    <<: *service
    command: service wal --data /data --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
    volumes: ['wal:/data', 'secrets:/secrets']

  storage:
    <<: *service
    command: >-
      service storage --data /data --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
      --peer wal=wal:5433
    volumes: ['storage:/data', 'secrets:/secrets:ro']
    depends_on: [wal]

  buffer-pool:
    <<: *service
    command: >-
      service buffer-pool --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
      --peer wal=wal:5433 --peer storage=storage:5433
    volumes: ['secrets:/secrets:ro']
    depends_on: [wal, storage]

  txn:
    <<: *service
    command: >-
      service txn --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
      --peer wal=wal:5433 --peer storage=storage:5433
    volumes: ['secrets:/secrets:ro']
    depends_on: [wal, storage]

  frontend:
    <<: *service
    command: >-
      service frontend --data /data --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
      -c listen_addresses=0.0.0.0 -c superuser_password_file=/secrets/password
      --peer wal=wal:5433 --peer storage=storage:5433 --peer buffer-pool=buffer-pool:5433 --peer txn=txn:5433
    # Its data folder has only sorts and temporary tables.
    volumes: ['scratch:/data', 'secrets:/secrets']
    ports:
      - '127.0.0.1:${QUINTET_PORT:-5432}:5432'
      - '127.0.0.1:${QUINTET_GRPC_PORT:-5433}:5433'
    depends_on: [wal, storage, buffer-pool, txn]
    stop_grace_period: 1m

  # A read-only frontend on the same data: docker compose --profile reader up
  reader:
    <<: *service
    profiles: [reader]
    command: >-
      service frontend --reader --data /data --listen 0.0.0.0:5433 -c cluster_secret_file=/secrets/cluster-secret
      -c listen_addresses=0.0.0.0 -c superuser_password_file=/secrets/password
      --peer wal=wal:5433 --peer storage=storage:5433 --peer buffer-pool=buffer-pool:5433 --peer txn=txn:5433
    volumes: ['reader-scratch:/data', 'secrets:/secrets']
    ports: ['127.0.0.1:${QUINTET_READER_PORT:-5434}:5432']
    depends_on: [frontend]

volumes:
  wal:
  storage:
  scratch:
  reader-scratch:
  secrets:
