# The five services, a container each. Only wal and storage own a disk.
# There is no authentication, so the ports are published on loopback only.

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
    command: service wal --data /data --listen 0.0.0.0:5433
    volumes: ['wal:/data']

  storage:
    <<: *service
    command: service storage --data /data --listen 0.0.0.0:5433 --peer wal=wal:5433
    volumes: ['storage:/data']
    depends_on: [wal]

  buffer-pool:
    <<: *service
    command: service buffer-pool --listen 0.0.0.0:5433 --peer wal=wal:5433 --peer storage=storage:5433
    depends_on: [wal, storage]

  txn:
    <<: *service
    command: service txn --listen 0.0.0.0:5433 --peer wal=wal:5433 --peer storage=storage:5433
    depends_on: [wal, storage]

  frontend:
    <<: *service
    command: >-
      service frontend --data /data --listen 0.0.0.0:5433 -c listen_addresses=0.0.0.0
      --peer wal=wal:5433 --peer storage=storage:5433 --peer buffer-pool=buffer-pool:5433 --peer txn=txn:5433
    # Only for sorts and temporary tables.
    volumes: ['scratch:/data']
    ports:
      - '127.0.0.1:${QUINTET_PORT:-5432}:5432'
      - '127.0.0.1:${QUINTET_GRPC_PORT:-5433}:5433'
    depends_on: [wal, storage, buffer-pool, txn]
    stop_grace_period: 1m

volumes:
  wal:
  storage:
  scratch:
