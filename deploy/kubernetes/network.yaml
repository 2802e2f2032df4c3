# Pods of this namespace, where your adapters belong too, may reach each other.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: within-tieline}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: tieline}
  policyTypes: [Ingress]
  ingress:
    - from: [{podSelector: {}}]
---
# /metrics needs no token, so only namespaces that you label may reach it: your Prometheus's and your ingress's.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: from-labelled-namespaces}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: service}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {tieline-access: "true"}
      ports: [{port: 8400}]
