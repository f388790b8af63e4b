# From the top of the repository: docker build -f deploy/Dockerfile -t ratewise .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/ratewise \
    && /opt/ratewise/bin/pip install --no-cache-dir ".[postgres]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /var/lib/ratewise --shell /usr/sbin/nologin ratewise \
    && install -d -o ratewise -g ratewise -m 700 /var/lib/ratewise
COPY --from=build /opt/ratewise /opt/ratewise

# These addresses are beyond loopback, so the daemon starts only with TLS and a token or client
# certificates, or with --insecure.
ENV PATH="/opt/ratewise/bin:$PATH" \
    NUMBA_CACHE_DIR=/tmp/numba \
    RATEWISE_DB=/var/lib/ratewise/ratewise.db \
    RATEWISE_LISTEN=0.0.0.0:50051 \
    RATEWISE_HTTP=0.0.0.0:8051 \
    RATEWISE_HEALTH_LISTEN=0.0.0.0:50052

USER 10001:10001
VOLUME /var/lib/ratewise
EXPOSE 50051 8051
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["python", "-c", "\
import os, grpc; from grpc_health.v1 import health_pb2 as pb, health_pb2_grpc as rpc; \
port = os.environ['RATEWISE_HEALTH_LISTEN'].rpartition(':')[2]; \
channel = grpc.insecure_channel('127.0.0.1:' + port, [('grpc.enable_http_proxy', 0)]); \
reply = rpc.HealthStub(channel).Check(pb.HealthCheckRequest(), timeout=5); \
raise SystemExit(reply.status != reply.SERVING)"]
ENTRYPOINT ["ratewise"]
CMD ["serve"]
