# PostgreSQL, a Prefect server and a worker. See docs/operations.md.
# It does not start until the variables marked ":?" are set, as in a file deploy/.env.
name: tailbook

# Docker's default driver keeps every line for ever; this one rotates them.
x-logging: &logging
  driver: local

x-tailbook: &tailbook
  logging: *logging
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-client: &client
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: tailbook:${PREFECT_PASSWORD:?choose a password for Prefect}
  TAILBOOK_WORKSPACE: /workspace

services:
  postgres:
    image: postgres:17
    logging: *logging
    restart: unless-stopped
    environment:
      POSTGRES_USER: tailbook
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    configs:
      - source: prefect-database
        target: /docker-entrypoint-initdb.d/prefect.sql
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which stays closed until the databases are made.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, tailbook]
      interval: 5s
      retries: 20

  prefect:
    <<: *tailbook
    # All addresses of the container; the host publishes it on loopback alone.
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: tailbook:${PREFECT_PASSWORD:?choose a password for Prefect}
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://tailbook@postgres/prefect
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
      PREFECT_SERVER_UI_ENABLED: ${PREFECT_UI:-false}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/tailbook/ui
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen("http://127.0.0.1:4200/api/health")
      interval: 10s
      start_period: 120s

  worker:
    <<: *tailbook
    # This makes the pool. 'prefect work-pool create' would fetch a list from GitHub.
    # With no limit, every time that it missed would start at once.
    command: prefect worker start --pool tailbook --type process --install-policy never --limit 5
    environment:
      <<: *client
      TAILBOOK_WAREHOUSE_URL: postgresql://tailbook@postgres/tailbook
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
      TAILBOOK_SMTP_PASSWORD: ${TAILBOOK_SMTP_PASSWORD:-}
      TAILBOOK_WEBHOOK_URL: ${TAILBOOK_WEBHOOK_URL:-}
      BANXICO_TOKEN: ${BANXICO_TOKEN:-}
    volumes:
      - ${TAILBOOK_WORKSPACE:?name the workspace folder}:/workspace
    depends_on:
      prefect: {condition: service_healthy}

  deploy:
    <<: *tailbook
    # It fails until the worker has made the pool.
    restart: on-failure
    working_dir: /opt/tailbook
    command: [prefect, --no-prompt, deploy, --all, --prefect-file, deploy/prefect.yaml]
    environment:
      <<: *client
      TAILBOOK_CRON: ${TAILBOOK_CRON:?give the time as in "0 19 * * *"}
      TAILBOOK_TIMEZONE: ${TAILBOOK_TIMEZONE:?name a time zone such as Europe/Madrid}
    depends_on:
      worker: {condition: service_started}

configs:
  prefect-database:
    content: CREATE DATABASE prefect;

volumes:
  postgres:
