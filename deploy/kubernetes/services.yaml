# For a single replica. It would scatter a truck's reconnects over several, so put HAProxy in front of those.
apiVersion: v1
kind: Service
metadata:
  name: strutd
spec:
  selector:
    app.kubernetes.io/name: strutd
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: web, port: 8080, targetPort: web, appProtocol: https}
---
# Gives each pod a lasting name, such as strutd-0.strutd-nodes, for HAProxy, Prometheus and strutctl.
apiVersion: v1
kind: Service
metadata:
  name: strutd-nodes
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: strutd
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
