# kubectl apply -k deploy, once the site, the tokens and the secrets of docs/deployment.md exist.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tieline
labels:
  - pairs: {app.kubernetes.io/part-of: tieline}
    includeTemplates: true
resources:
  - kubernetes/services.yaml
  - kubernetes/gateway.yaml
  - kubernetes/redis.yaml
  - kubernetes/network.yaml
patches:
  - path: kubernetes/every-service.yaml
    target: {kind: Deployment}
  - path: kubernetes/every-redis.yaml
    target: {kind: StatefulSet}
images:
  # Add newName, for wherever you pushed the image.
  - name: tieline
    newTag: 0.1.0
configMapGenerator:
  - name: redis-files
    files: [redis/start, redis/server.conf, redis/server.acl, redis/sentinel.conf, redis/sentinel.acl]
