# Every gateway reports the same figures from Redis, so those are combined with max, never sum.
groups:
  - name: gridfare
    rules:
      - alert: GridfareGatewayDown
        # A stopped container leaves the DNS, so its target vanishes and is never seen as down.
        expr: absent(up{job="gridfare-gateway"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No gateway answers. No job is accepted, and no lost step is restarted.

      - alert: GridfareRedisDown
        expr: max(gridfare_redis_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No gateway can reach Redis. Requests get 503.

      - alert: GridfareNoWorker
        expr: max by (service) (gridfare_workers) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has no worker. Its jobs stay queued."

      - alert: GridfareQueueSlow
        expr: max by (service) (gridfare_queue_age_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A job over 15 minutes old awaits {{ $labels.service }}. Add workers."

      - alert: GridfareWorkersDying
        expr: >-
          sum by (service) (max by (service, reason) (
            increase(gridfare_retries_total{reason=~"worker_lost|lease_expired"}[15m])
          )) > 1.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} keeps losing workers. Check their memory and network."

      - alert: GridfareStepErrors
        expr: sum by (service) (increase(gridfare_steps_total{outcome="error"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A step of {{ $labels.service }} failed, and not on bad input. Read its log."

      - alert: GridfareHttpErrors
        expr: >-
          sum(rate(gridfare_http_requests_total{route=~"/v1/.*", status=~"5.."}[5m]))
          / sum(rate(gridfare_http_requests_total{route=~"/v1/.*"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of API requests get a 5xx answer.

      - alert: GridfareStoreNearlyFull
        expr: min(gridfare_store_free_bytes) < 2 * 1024^3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The store has under 2 GiB free. Add disk, or shorten the retention.
