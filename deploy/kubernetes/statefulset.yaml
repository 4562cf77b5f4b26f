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
          startupProbe:
            grpc: {port: 50051}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 50051}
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
          configMap: {name: strutd}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
