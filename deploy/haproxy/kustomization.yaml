# Three pods of deploy/kubernetes behind HAProxy. Give them one PostgreSQL there, so that a truck that moves carries on
# its cycle. The certificate in strutd-tls must have the DNS name strutd.
#   kubectl create secret generic strutd-proxy-tls --from-file proxy.pem --from-file ca.crt
#   kubectl apply -k deploy/haproxy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../kubernetes
  - proxy.yaml
replicas:
  - {name: strutd, count: 3}
configMapGenerator:
  - name: strutd-proxy
    files: [haproxy.cfg]
