# Needs POSTGRES_PASSWORD, REDIS_PASSWORD (both safe in a URL) and XVADESK_API_KEYS; none has a default.
name: xvadesk

x-hardened: &hardened
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-stores: &stores
  XVADESK_DATABASE_URL: postgresql://xvadesk:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/xvadesk
  XVADESK_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis/0

x-xvadesk: &xvadesk
  <<: *hardened
  build: { context: ., dockerfile: docker/Dockerfile }
  user: "10001"
  init: true
  read_only: true
  tmpfs: [/tmp]
  stop_grace_period: 60s
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  gateway:
    <<: *xvadesk
    environment:
      <<: *stores
      XVADESK_API_KEYS: ${XVADESK_API_KEYS:?set XVADESK_API_KEYS}
      XVADESK_READ_ONLY_API_KEYS: ${XVADESK_READ_ONLY_API_KEYS:-}
      XVADESK_OIDC_ISSUER: ${XVADESK_OIDC_ISSUER:-}
      XVADESK_OIDC_AUDIENCE: ${XVADESK_OIDC_AUDIENCE:-}
      XVADESK_OIDC_GROUPS_CLAIM: ${XVADESK_OIDC_GROUPS_CLAIM:-}
      XVADESK_CORS_ORIGINS: ${XVADESK_CORS_ORIGINS:-}
    ports: ["${XVADESK_PUBLISH:-127.0.0.1:8000}:8000"]
    networks: [outside, inside]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 90s

  worker:
    <<: *xvadesk
    command: [worker, --concurrency, "1"]
    environment: *stores
    networks: [inside]
    deploy: { replicas: 2 }
    healthcheck:
      test: [CMD, xvadesk, worker-health]
      interval: 20s
      timeout: 15s
      start_period: 120s

  postgres:
    <<: *hardened
    image: postgres:17
    user: postgres
    environment:
      POSTGRES_USER: xvadesk
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [inside]
    healthcheck:
      test: [CMD, pg_isready, -U, xvadesk, -h, 127.0.0.1]
      interval: 5s

  redis:
    <<: *hardened
    image: redis:7
    user: redis
    # Nothing in Redis needs to survive, and the service bounds its own cache.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    networks: [inside]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

networks:
  outside: {}
  inside: { internal: true }

volumes:
  database: {}
