# Three servers and three Sentinels, each three on three nodes. every-redis.yaml adds the rest.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: redis}
spec:
  serviceName: redis
  selector:
    matchLabels: {app.kubernetes.io/name: redis}
  template:
    metadata:
      labels: {app.kubernetes.io/name: redis}
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: redis}
      containers:
        - name: redis
          args: [server]
          env:
            - {name: REDIS_HOST, value: $(POD).redis}
            - {name: REDIS_PORT, value: "6379"}
            - {name: REDIS_MAXMEMORY, value: 2gb}
            - {name: REDIS_SENTINELS, value: "sentinel-0.sentinel:26379,sentinel-1.sentinel:26379,sentinel-2.sentinel:26379"}
          # Twice REDIS_MAXMEMORY, for the copy that a rewrite of the log makes.
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: redis}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: redis}
  ports:
    - {name: redis, port: 6379}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: redis}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: redis}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: sentinel}
spec:
  serviceName: sentinel
  selector:
    matchLabels: {app.kubernetes.io/name: sentinel}
  template:
    metadata:
      labels: {app.kubernetes.io/name: sentinel}
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: sentinel}
      containers:
        - name: redis
          args: [sentinel]
          env:
            - {name: REDIS_HOST, value: $(POD).sentinel}
            - {name: REDIS_PORT, value: "26379"}
            - {name: REDIS_FIRST_PRIMARY, value: "redis-0.redis:6379"}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
            limits: {memory: 128Mi}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 1Gi}}
---
apiVersion: v1
kind: Service
metadata: {name: sentinel}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: sentinel}
  ports:
    - {name: sentinel, port: 26379}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: sentinel}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: sentinel}
