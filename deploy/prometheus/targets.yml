# The [metrics] address of each node. Prometheus notices changes here without a reload.
- targets: ["127.0.0.1:9464"]
