# Untried: this file has never been run. See docs/guides/operations.md.

x-yakkan: &yakkan
  build: .
  init: true
  environment:
    YAKKAN_DATABASE_URL: postgresql://yakkan@postgres/yakkan
    YAKKAN_REDIS_URL: redis://redis
    YAKKAN_KEY_FILE: /home/yakkan/keys
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  volumes: ["home:/home/yakkan"]

x-running: &running
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_started}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 1gb
    # By default a failed statement is logged, and it can quote bank details.
    command: >-
      postgres -c shared_buffers=256MB -c max_wal_size=4GB -c random_page_cost=1.1
      -c log_min_messages=log -c log_min_error_statement=panic -c log_error_verbosity=terse
    environment:
      POSTGRES_USER: yakkan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      POSTGRES_INITDB_ARGS: --data-checksums --locale=C.UTF-8
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, yakkan]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

  migrate:
    <<: *yakkan
    entrypoint: [sh, -c, "{ test -f keys || yakkan key add; } && yakkan migrate"]
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: [*yakkan, *running]
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: [*yakkan, *running]
    command: [worker]
    deploy: {replicas: 2}

volumes:
  database:
  home:
