# deploy/make-secrets deploy/secrets [HOST ...]
# docker compose -f deploy/compose.yaml up --detach
services:
  ratewise:
    image: ratewise
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on:
      postgres:
        condition: service_healthy
    env_file: secrets/postgres.env
    environment:
      RATEWISE_DB: postgresql://ratewise@postgres/ratewise
      RATEWISE_TOKEN_FILE: /run/secrets/token
      RATEWISE_TLS_CERT: /run/secrets/tls.crt
      RATEWISE_TLS_KEY: /run/secrets/tls.key
    secrets: [token, tls.crt, tls.key]
    # Published ports bypass the host's firewall. PUBLISH_ON=0.0.0.0 opens them to other machines.
    ports:
      - "${PUBLISH_ON:-127.0.0.1}:50051:50051"
      - "${PUBLISH_ON:-127.0.0.1}:8051:8051"
    networks: [default, database]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 45s
    restart: unless-stopped

  postgres:
    image: postgres:15-bookworm
    env_file: secrets/postgres.env
    environment:
      POSTGRES_USER: ratewise
    networks: [database]
    volumes:
      - ratewise-postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first start runs a temporary server on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ratewise]
      interval: 5s
      retries: 12
    stop_grace_period: 1m
    restart: unless-stopped

networks:
  database:
    internal: true

volumes:
  ratewise-postgres:

secrets:
  token:
    file: secrets/token
  tls.crt:
    file: secrets/tls.crt
  tls.key:
    file: secrets/tls.key
