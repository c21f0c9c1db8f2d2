# For the Prometheus Operator, with the job names that the alerts and the dashboard expect.
# It is applied by itself: kubectl apply -n gridfare -f deploy/kubernetes/pod-monitors.yaml
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {name: gridfare-gateway}
spec:
  selector: {matchLabels: {app: gridfare, role: gateway}}
  podMetricsEndpoints:
    - port: http
      relabelings: [{targetLabel: job, replacement: gridfare-gateway}]
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {name: gridfare-worker}
spec:
  selector: {matchLabels: {app: gridfare, role: worker}}
  podMetricsEndpoints:
    - port: http
      relabelings:
        - {targetLabel: job, replacement: gridfare-worker}
        - {targetLabel: worker, sourceLabels: [__meta_kubernetes_pod_label_component]}
