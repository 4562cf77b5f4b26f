# From the repository's root: docker build -f deploy/container/Dockerfile -t strutd .
FROM debian:12-slim AS build
WORKDIR /src
COPY . .
RUN ./dev package

FROM debian:12-slim
# The user is made first so that its id is fixed: volumes and runAsNonRoot need a number.
RUN --mount=from=build,source=/src/build,target=/build \
    groupadd --gid 10001 strutd \
    && useradd --uid 10001 --gid strutd --home-dir /var/lib/strutd --no-create-home --no-log-init \
        --shell /usr/sbin/nologin strutd \
    && apt-get update \
    && apt-get install -y --no-install-recommends /build/strutd_*.deb \
    && rm -rf /var/lib/apt/lists/*
USER 10001:10001
VOLUME /var/lib/strutd
EXPOSE 50051 8080 9464
# The packaged configuration listens on loopback only: mount your own over it.
CMD ["strutd", "--config", "/etc/strutd/strutd.toml"]
