# PostgreSQL, the API and two workers. There is no default secret, so make yours first:
#
#   printf 'POSTGRES_PASSWORD=%s\nHELIODRIFT_ADMIN_KEY=%s\n' \
#     "$(openssl rand -hex 24)" "$(openssl rand -hex 24)" > .env
#   docker compose up --build --detach
#
# Any other HELIODRIFT_ setting may go into .env too. See docs/operations.md.
name: heliodrift

x-heliodrift: &heliodrift
  build:
    context: .
    dockerfile: docker/Dockerfile
  env_file:
    - path: .env
      required: false
  environment:
    HELIODRIFT_DATABASE_URL: postgresql://heliodrift@postgres/heliodrift
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    HELIODRIFT_ADMIN_KEY: ${HELIODRIFT_ADMIN_KEY:?set it in .env}
    HELIODRIFT_LOG_FORMAT: ${HELIODRIFT_LOG_FORMAT:-json}
  volumes:
    - backups:/data
  depends_on:
    postgres:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: heliodrift
      POSTGRES_DB: heliodrift
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, heliodrift]
      interval: 5s
      start_period: 60s
    restart: unless-stopped
    stop_grace_period: 60s

  api:
    <<: *heliodrift
    # The command and the health check are the image's.
    ports:
      # Keys travel in clear text, so put a TLS proxy in front before you let other hosts in.
      - 127.0.0.1:8000:8000

  worker:
    <<: *heliodrift
    command: [worker, --heartbeat-file, /tmp/heartbeat]
    healthcheck:
      test: [CMD-SHELL, "find /tmp/heartbeat -mmin -1 | grep -q ."]
      interval: 10s
      start_period: 60s
    deploy:
      replicas: 2

volumes:
  postgres:
  backups:
