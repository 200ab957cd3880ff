# The server, its workers, PostgreSQL and Redis. docs/deployment.md has the steps.
name: ptt-review

x-product: &product
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - data:/data
    # The import folder or, if there are several, IMPORT_ROOT. Without either, an empty file.
    - type: bind
      source: ${IMPORT_ROOT:-${PTT_REVIEW_IMPORT_FOLDERS:-/dev/null}}
      target: ${IMPORT_ROOT:-${PTT_REVIEW_IMPORT_FOLDERS:-/no-imports}}
      read_only: true
  env_file:
    - path: .env
      required: false
  environment:
    PTT_REVIEW_DATA_DIR: /data
    PTT_REVIEW_DATABASE_URL: postgresql://ptt_review:${POSTGRES_PASSWORD:?set it in .env}@database:5432/ptt_review
    PTT_REVIEW_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@broker:6379/0
    PTT_REVIEW_WORKERS: "${PTT_REVIEW_WORKERS:-1}"
    PTT_REVIEW_ALLOWED_HOSTS: "${PTT_REVIEW_ALLOWED_HOSTS:-}"
    PTT_REVIEW_TRUSTED_PROXIES: "${PTT_REVIEW_TRUSTED_PROXIES:-}"
    PTT_REVIEW_REPORT_FONT: "${PTT_REVIEW_REPORT_FONT:-}"
  depends_on:
    database:
      condition: service_healthy
    broker:
      condition: service_healthy

services:
  web:
    <<: *product
    command: [ptt-review, serve, --host, "0.0.0.0", --port, "8000"]
    # For this machine only. Put a TLS proxy before it.
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx2; httpx2.get("http://127.0.0.1:8000/api/v1/health", trust_env=False).raise_for_status()
      interval: 15s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *product
    command: [ptt-review, worker]
    deploy:
      replicas: 2
    # Time to finish the night in hand.
    stop_grace_period: 2m
    healthcheck:
      test: [CMD, ptt-review, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 60s

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: ptt_review
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, ptt_review]
      interval: 5s
      timeout: 5s
      start_period: 60s

  # It only wakes the workers, so it keeps nothing.
  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
      timeout: 5s

volumes:
  data:
  database:
