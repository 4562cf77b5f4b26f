apiVersion: v1
kind: Service
metadata:
  name: strutd-proxy
spec:
  selector:
    app.kubernetes.io/name: strutd-proxy
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: strutd-proxy
spec:
  # Both hash a routing key to the same node.
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: strutd-proxy
  template:
    metadata:
      labels:
        app.kubernetes.io/name: strutd-proxy
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haproxy
          image: haproxy:2.6
          command: [haproxy, -W, -db, -f, /etc/haproxy/strutd/haproxy.cfg]
          env:
            - {name: NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
            # HAProxy uses no search domains, so the names are written in full.
            - {name: STRUTD_NODE1, value: "strutd-0.strutd-nodes.$(NAMESPACE).svc.cluster.local:50051"}
            - {name: STRUTD_NODE2, value: "strutd-1.strutd-nodes.$(NAMESPACE).svc.cluster.local:50051"}
            - {name: STRUTD_NODE3, value: "strutd-2.strutd-nodes.$(NAMESPACE).svc.cluster.local:50051"}
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: 200m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/haproxy/strutd, readOnly: true}
      volumes:
        - name: config
          projected:
            defaultMode: 0440
            sources:
              - configMap: {name: strutd-proxy}
              - secret: {name: strutd-proxy-tls}
