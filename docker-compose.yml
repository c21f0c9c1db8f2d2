# The whole platform on one host. docs/deployment.md explains it, and the variables in .env.

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

# A name with no value is passed on from .env or the shell. docs/operations.md describes each.
x-settings: &settings
  GRIDFARE_REDIS_URL: "redis://:${REDIS_PASSWORD:?Set it in .env, as docs/deployment.md shows}@redis:6379/0"
  GRIDFARE_LOG_LEVEL:
  GRIDFARE_SOLVERS:
  GRIDFARE_RETENTION_DAYS:
  GRIDFARE_LEASE_S:
  GRIDFARE_MAX_ATTEMPTS:
  GRIDFARE_KILL_GRACE_S:
  GRIDFARE_STOP_GRACE_S:
  GRIDFARE_MAX_UPLOAD_MB:
  GRIDFARE_MAX_UNPACKED_MB:
  GRIDFARE_MAX_READ_S:
  GRIDFARE_MAX_READ_MEMORY_MB:
  GRIDFARE_MAX_BUS_PERIODS:
  GRIDFARE_MAX_REQUESTS_PER_S:
  GRIDFARE_MAX_OPEN_JOBS:
  GRIDFARE_MAX_JOB_S:
  GRIDFARE_MAX_WORKER_MEMORY_MB:
  GRIDFARE_MIN_FREE_MB:

x-gridfare: &gridfare
  <<: *confined
  image: ${GRIDFARE_IMAGE:-gridfare:local}
  init: true
  stop_grace_period: ${STOP_GRACE_PERIOD:-15s}
  tmpfs: [/tmp]
  volumes: ["store:/data"]
  depends_on: [redis]

x-worker: &worker
  <<: *gridfare
  environment: *settings
  mem_limit: ${WORKER_MEMORY:-8g}
  memswap_limit: ${WORKER_MEMORY:-8g}

services:
  gateway:
    <<: *gridfare
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.11-slim-bookworm}
    command: [gateway]
    environment:
      <<: *settings
      GRIDFARE_API_KEYS: "${GRIDFARE_API_KEYS:?Set it in .env, as docs/deployment.md shows}"
    ports: ["${GATEWAY_ADDRESS:-127.0.0.1:8000}:8000"]

  powerflow: {<<: *worker, command: [worker, powerflow]}
  opf-lmp: {<<: *worker, command: [worker, opf-lmp]}
  tracing: {<<: *worker, command: [worker, tracing]}
  msdp-tariff: {<<: *worker, command: [worker, msdp-tariff]}
  zoning: {<<: *worker, command: [worker, zoning]}
  market-game: {<<: *worker, command: [worker, market-game]}

  redis:
    <<: *confined
    image: ${REDIS_IMAGE:-redis:7.2-bookworm}
    user: "999:999"
    # The password goes in on standard input, so that no process list shows it.
    entrypoint:
      - sh
      - -c
      - |
        case $$REDISCLI_AUTH in *[!A-Za-z0-9._~-]*)
          echo "REDIS_PASSWORD goes into a URL, so it may hold only letters, digits and ._~-" >&2
          exit 2
        esac
        exec redis-server - <<END
        requirepass $$REDISCLI_AUTH
        dir /data
        appendonly yes
        appendfsync everysec
        maxmemory-policy noeviction
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-}
    volumes: ["redis:/data"]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 10s
      timeout: 10s
      start_period: 60s

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    user: "65534:65534"
    entrypoint:
      - prometheus
      - --config.file=/etc/gridfare/prometheus.yml
      - --storage.tsdb.path=/prometheus
    volumes: ["./deploy/prometheus:/etc/gridfare:ro,z", "prometheus:/prometheus"]
    ports: ["${PROMETHEUS_ADDRESS:-127.0.0.1:9090}:9090"]
    healthcheck:
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", "1"]
      interval: 15s
      timeout: 15s
      start_period: 60s

volumes:
  store:
  redis:
  prometheus:
