# A demonstration: docker compose -f deploy/container/compose.yaml up --build
# Fleet page http://127.0.0.1:8080, Grafana http://127.0.0.1:3000, Prometheus http://127.0.0.1:9090.
# Nothing here asks for a password, so ports are published on loopback only.
x-strutd: &strutd
  build:
    context: ../..
    dockerfile: deploy/container/Dockerfile
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  strutd:
    <<: *strutd
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - ./strutd.toml:/etc/strutd/strutd.toml:ro
      - state:/var/lib/strutd
    healthcheck:
      test: [CMD, strutctl, vehicles]
      interval: 5s

  fleet:
    <<: *strutd
    command: [strutctl, simulate, --server, "strutd:50051", --trucks, "12"]
    depends_on:
      strutd:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./targets.yml:/etc/prometheus/targets.yml:ro

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:3000:3000
    environment:
      STRUTD_PROMETHEUS_URL: http://prometheus:9090
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /usr/share/strutd/grafana/dashboards/strutd.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/usr/share/strutd/grafana/dashboards:ro

volumes:
  state:
