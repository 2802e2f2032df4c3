# Both replicas serve. Put your own ingress, with TLS, in front of the Service.
apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gateway}
    spec:
      containers:
        - name: tieline
          args: [run, gateway, --port, "8400"]
          env:
            - {name: TIELINE_TOKENS, value: /etc/tieline-tokens/tokens.json}
          envFrom: [{secretRef: {name: database}}]
          # Not /health: in an outage the console must stay reachable, to say what is down.
          readinessProbe: {tcpSocket: {port: http}}
          volumeMounts:
            - {name: tokens, mountPath: /etc/tieline-tokens, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: tokens}
---
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app.kubernetes.io/name: gateway}
  ports:
    - {name: http, port: 8400}
