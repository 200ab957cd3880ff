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
    # Each path that .env names is mounted at the same path. An empty file stands in for one that
    # is not named. Several import folders are mounted through IMPORT_ROOT, which holds them all.
    - type: bind
      source: ${IMPORT_ROOT:-${PTT_REVIEW_IMPORT_FOLDERS:-/dev/null}}
      target: ${IMPORT_ROOT:-${PTT_REVIEW_IMPORT_FOLDERS:-/no-imports}}
      read_only: true
      bind: &must-exist
        create_host_path: false
    - type: bind
      source: ${PTT_REVIEW_REPORT_FONT:-/dev/null}
      target: ${PTT_REVIEW_REPORT_FONT:-/no-font}
      read_only: true
      bind: *must-exist
    - type: bind
      source: ${PTT_REVIEW_SIGN_IN__CA_FILE:-/dev/null}
      target: ${PTT_REVIEW_SIGN_IN__CA_FILE:-/no-ca-file}
      read_only: true
      bind: *must-exist
    - type: bind
      source: ${PTT_REVIEW_INBOX:-/dev/null}
      target: ${PTT_REVIEW_INBOX:-/no-inbox}
      read_only: true
      bind: *must-exist
    - type: bind
      source: ${PTT_REVIEW_OUTBOX:-/dev/null}
      target: ${PTT_REVIEW_OUTBOX:-/no-outbox}
      bind: *must-exist
  # Every setting in this file reaches the product, PTT_REVIEW_SIGN_IN__* included.
  env_file:
    - path: .env
      required: false
  environment:
    PTT_REVIEW_DATA_DIR: /data
    PTT_REVIEW_DATABASE_URL: postgresql://ptt_review_app:${POSTGRES_PASSWORD:?set it in .env}@database:5432/ptt_review
    PTT_REVIEW_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@broker:6379/0
    PTT_REVIEW_WORKERS: "${PTT_REVIEW_WORKERS:-1}"
    PTT_REVIEW_ALLOWED_HOSTS: "${PTT_REVIEW_ALLOWED_HOSTS:-}"
    PTT_REVIEW_TRUSTED_PROXIES: "${PTT_REVIEW_TRUSTED_PROXIES:-}"
    PTT_REVIEW_REPORT_FONT: "${PTT_REVIEW_REPORT_FONT:-}"
    PTT_REVIEW_INBOX: "${PTT_REVIEW_INBOX:-}"
    PTT_REVIEW_OUTBOX: "${PTT_REVIEW_OUTBOX:-}"
    TZ: "${TZ:-UTC}"
  depends_on:
    database-setup:
      condition: service_completed_successfully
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
    image: &postgres postgres:17
    restart: unless-stopped
    # Parallel queries share memory here, and fail with Docker's usual 64 MB.
    shm_size: 1gb
    # The image makes this superuser at its first start. The product does not use it.
    environment:
      POSTGRES_USER: ptt_review
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
      - database-socket:/var/run/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, ptt_review]
      interval: 5s
      timeout: 5s
      start_period: 60s

  # It makes or updates the product's own database user, and then ends. The socket needs no
  # password, so this also works on a volume that was made with another password.
  database-setup:
    image: *postgres
    network_mode: none
    command: [psql, --quiet, --username, ptt_review, --file, /setup.sql]
    environment:
      PGHOST: /var/run/postgresql
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - ./deploy/database-setup.sql:/setup.sql:ro
      - database-socket:/var/run/postgresql
    # Otherwise the image would leave an empty volume behind each time.
    tmpfs: /var/lib/postgresql/data
    depends_on:
      database:
        condition: service_healthy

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
  database-socket:
