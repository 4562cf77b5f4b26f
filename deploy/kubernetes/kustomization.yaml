# One node; deploy/haproxy makes it three behind a proxy. docs/security.md shows how to make the certificate.
#   kubectl create secret tls strutd-tls --cert server.crt --key server.key
#   kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - services.yaml
  - statefulset.yaml
# The map's name follows its content, so a change restarts the pods one by one.
configMapGenerator:
  - name: strutd
    files: [strutd.toml]
images:
  # Where you pushed the image of deploy/container/Dockerfile.
  - name: strutd
    newName: registry.example.org/strutd
    newTag: 0.2.0
