apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: strutd
spec:
  serviceName: strutd-nodes
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: strutd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: strutd
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: strutd
          image: strutd
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: web, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # The kubelet's gRPC probes cannot speak TLS. The gRPC port is the last to open.
          startupProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: {port: metrics, path: /healthz}
            periodSeconds: 2
          livenessProbe:
            httpGet: {port: metrics, path: /healthz}
            timeoutSeconds: 5
          # No CPU limit: throttling would stall every truck's estimates.
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/strutd, readOnly: true}
            - {name: state, mountPath: /var/lib/strutd}
      volumes:
        - name: config
          projected:
            defaultMode: 0440
            sources:
              - configMap: {name: strutd}
              - secret: {name: strutd-tls}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
