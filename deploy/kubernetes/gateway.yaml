apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app: gridfare, component: gateway}
  ports: [{name: http, port: 8000, targetPort: http}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gateway}
spec:
  maxUnavailable: 1
  selector: {matchLabels: {app: gridfare, component: gateway}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  replicas: 2
  selector: {matchLabels: {app: gridfare, component: gateway}}
  template:
    metadata: {labels: {app: gridfare, component: gateway, role: gateway}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: gridfare:local
          args: [gateway]
          envFrom:
            - configMapRef: {name: gridfare}
            - secretRef: {name: gridfare-store}
          env:
            - name: GRIDFARE_API_KEYS
              valueFrom: {secretKeyRef: {name: gridfare, key: GRIDFARE_API_KEYS}}
            - name: REDIS_PASSWORD
              valueFrom: {secretKeyRef: {name: gridfare, key: REDIS_PASSWORD}}
            - {name: GRIDFARE_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
            # A gateway reads two uploads at a time, and both must fit under its limit.
            - {name: GRIDFARE_MAX_READ_MEMORY_MB, value: "4096"}
          ports: [{name: http, containerPort: 8000}]
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          # Not /readyz: while Redis is down, callers should get a 503 that says so.
          readinessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 10Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts: [{name: tmp, mountPath: /tmp}]
      volumes: [{name: tmp, emptyDir: {}}]
