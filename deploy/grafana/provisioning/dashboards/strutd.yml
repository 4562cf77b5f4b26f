apiVersion: 1
providers:
  - name: strutd
    type: file
    options:
      path: /usr/share/strutd/grafana/dashboards
