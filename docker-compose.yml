# Set POSTGRES_PASSWORD and VOLSCORE_API_KEYS, in the environment or in .env, and then:
#   docker compose up --build --scale worker=4

x-database: &database
  VOLSCORE_DATABASE_URL: postgresql://volscore@postgres/volscore
  # Kept out of the URL, where some characters would need escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}

x-service: &service
  build: .
  init: true
  read_only: true
  volumes:
    - /data
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate:
      condition: service_completed_successfully
    # So that it is stopped last, and a stopping worker can hand back its chunks.
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    command: ["postgres", "-c", "max_connections=300"]
    environment:
      POSTGRES_USER: volscore
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first creates the database listens on its socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "volscore"]
      interval: 2s
      retries: 30

  migrate:
    build: .
    command: ["migrate"]
    environment: *database
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *service
    environment:
      <<: *database
      VOLSCORE_API_KEYS: ${VOLSCORE_API_KEYS:?give at least one key, as owner:secret}
      VOLSCORE_CORS_ORIGINS: ${VOLSCORE_CORS_ORIGINS:-}
      VOLSCORE_PATH_PREFIX: ${VOLSCORE_PATH_PREFIX:-}
      VOLSCORE_TRUSTED_PROXIES: ${VOLSCORE_TRUSTED_PROXIES:-}
      VOLSCORE_QUOTA_BYTES: ${VOLSCORE_QUOTA_BYTES:-}
      VOLSCORE_RETENTION_DAYS: ${VOLSCORE_RETENTION_DAYS:-}
      VOLSCORE_WORKERS: "0"
    ports:
      # Keys travel in the clear, so put a proxy with TLS in front before opening this wider.
      - "127.0.0.1:8000:8000"

  worker:
    <<: *service
    # A worker has a /readyz on this port, so the image's health check serves here too.
    command: ["worker", "--metrics-host", "0.0.0.0", "--metrics-port", "8000"]
    environment:
      <<: *database
      VOLSCORE_WORKERS: ${VOLSCORE_WORKERS:-2}

volumes:
  database:
