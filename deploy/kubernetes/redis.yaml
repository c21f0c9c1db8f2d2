apiVersion: v1
kind: Service
metadata: {name: redis}
spec:
  selector: {app: gridfare, component: redis}
  ports: [{name: redis, port: 6379, targetPort: redis}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: redis}
spec:
  serviceName: redis
  replicas: 1
  selector: {matchLabels: {app: gridfare, component: redis}}
  template:
    metadata: {labels: {app: gridfare, component: redis}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7.2-bookworm
          command:
            - sh
            - -c
            - |
              case $REDISCLI_AUTH in *[!A-Za-z0-9._~-]*)
                echo "REDIS_PASSWORD goes into a URL, so it may hold only letters, digits and ._~-" >&2
                exit 2
              esac
              exec redis-server - <<END
              requirepass $REDISCLI_AUTH
              dir /data
              appendonly yes
              appendfsync everysec
              maxmemory-policy noeviction
              END
          env:
            - name: REDISCLI_AUTH
              valueFrom: {secretKeyRef: {name: gridfare, key: REDIS_PASSWORD}}
          ports: [{name: redis, containerPort: 6379}]
          # There is no liveness probe, which could kill Redis as it loads a long file.
          readinessProbe:
            exec: {command: [sh, -c, redis-cli ping | grep -q PONG]}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 1Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts: [{name: data, mountPath: /data}]
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
