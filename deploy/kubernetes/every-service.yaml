# What each service and the gateway share. Of two replicas, one owns the inbox and the other stands by.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-service
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/component: service}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/component: service}
          matchLabelKeys: [app.kubernetes.io/name, pod-template-hash]
      containers:
        - name: tieline
          image: tieline
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: redis-passwords, key: REDIS_SERVICES_PASSWORD}
            - name: TIELINE_REDIS_URL
              value: "rediss+sentinel://services:$(REDIS_PASSWORD)@\
                sentinel-0.sentinel:26379,sentinel-1.sentinel:26379,sentinel-2.sentinel:26379/tieline/0\
                ?ssl_ca_certs=/etc/redis-ca/ca.crt&sentinel_username=services&sentinel_password=$(REDIS_PASSWORD)"
            - {name: TIELINE_WAIT_FOR_REPLICAS, value: "1"}
          ports:
            - {name: http, containerPort: 8400}
          # /health fails while Redis is away. A restart would not help, and its back-off would delay recovery.
          startupProbe:
            tcpSocket: {port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            tcpSocket: {port: http}
          # No CPU limit: throttling would show as late signals.
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: site, mountPath: /site, readOnly: true}
            - {name: redis-ca, mountPath: /etc/redis-ca, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: site
          configMap: {name: site}
        - name: redis-ca
          secret:
            secretName: redis-tls
            items: [{key: ca.crt, path: ca.crt}]
        - name: tmp
          emptyDir: {}
