apiVersion: 1
datasources:
  - name: strutd Prometheus
    uid: strutd-prometheus
    type: prometheus
    access: proxy
    # From Grafana's environment, such as http://127.0.0.1:9090.
    url: $STRUTD_PROMETHEUS_URL
    jsonData:
      timeInterval: 5s
