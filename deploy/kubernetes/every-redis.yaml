# What the Redis servers and the Sentinels share.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: every-redis
spec:
  replicas: 3
  podManagementPolicy: Parallel
  minReadySeconds: 20
  template:
    metadata:
      labels: {app.kubernetes.io/component: redis}
    spec:
      automountServiceAccountToken: false
      # They would set a REDIS_PORT of their own.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7.4-alpine
          command: [sh, /etc/tieline-redis/start]
          envFrom: [{secretRef: {name: redis-passwords}}]
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - {name: REDIS_BIND, value: 0.0.0.0}
            - {name: REDIS_DATA, value: /data}
            - {name: REDIS_TLS, value: /etc/redis-tls}
          readinessProbe:
            exec: {command: [sh, /etc/tieline-redis/start, ping]}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: files, mountPath: /etc/tieline-redis, readOnly: true}
            - {name: tls, mountPath: /etc/redis-tls, readOnly: true}
      volumes:
        - name: files
          configMap: {name: redis-files}
        - name: tls
          secret: {secretName: redis-tls, defaultMode: 288}  # 0440
