# A Deployment for each service. They share one pod spec, which reads the service from its label.
# They give no count of replicas: autoscaling.yaml sets it, and without that there is one.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: powerflow}
    spec:
      selector: {matchLabels: {app: gridfare, component: powerflow}}
      template:
        metadata: {labels: {app: gridfare, component: powerflow, role: worker}}
        spec: &worker
          automountServiceAccountToken: false
          enableServiceLinks: false
          # The autoscaler may stop a busy worker, so its solve gets an hour to finish.
          terminationGracePeriodSeconds: 3615
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: worker
              image: gridfare:local
              args: [worker, $(SERVICE)]
              envFrom:
                - configMapRef: {name: gridfare}
                - secretRef: {name: gridfare-store}
              env:
                - name: SERVICE
                  valueFrom: {fieldRef: {fieldPath: "metadata.labels['component']"}}
                - name: REDIS_PASSWORD
                  valueFrom: {secretKeyRef: {name: gridfare, key: REDIS_PASSWORD}}
                - {name: GRIDFARE_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
                - {name: GRIDFARE_STOP_GRACE_S, value: "3600"}
                # Below the container's limit, at which the kernel would kill the whole pod.
                - {name: GRIDFARE_MAX_WORKER_MEMORY_MB, value: "7168"}
              ports: [{name: http, containerPort: 8000}]
              startupProbe:
                httpGet: {path: /healthz, port: http}
                periodSeconds: 2
                failureThreshold: 90
              livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
              readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
              resources:
                requests: {cpu: 500m, memory: 1Gi}
                limits: {memory: 8Gi}
              securityContext:
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              volumeMounts: [{name: tmp, mountPath: /tmp}]
          volumes: [{name: tmp, emptyDir: {}}]

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: opf-lmp}
    spec:
      selector: {matchLabels: {app: gridfare, component: opf-lmp}}
      template:
        metadata: {labels: {app: gridfare, component: opf-lmp, role: worker}}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: tracing}
    spec:
      selector: {matchLabels: {app: gridfare, component: tracing}}
      template:
        metadata: {labels: {app: gridfare, component: tracing, role: worker}}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: msdp-tariff}
    spec:
      selector: {matchLabels: {app: gridfare, component: msdp-tariff}}
      template:
        metadata: {labels: {app: gridfare, component: msdp-tariff, role: worker}}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: zoning}
    spec:
      selector: {matchLabels: {app: gridfare, component: zoning}}
      template:
        metadata: {labels: {app: gridfare, component: zoning, role: worker}}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata: {name: market-game}
    spec:
      selector: {matchLabels: {app: gridfare, component: market-game}}
      template:
        metadata: {labels: {app: gridfare, component: market-game, role: worker}}
        spec: *worker
