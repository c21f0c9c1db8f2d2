# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one live gateway is enough, and a vanished one counts as down
    interval: 1m
    input_series:
      - {series: 'up{job="gridfare-gateway", instance="a"}', values: 1 0x20}
      - {series: 'up{job="gridfare-gateway", instance="b"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: GridfareGatewayDown, eval_time: 7m}
      - alertname: GridfareGatewayDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No gateway answers. No job is accepted, and no lost step is restarted.

  - name: a restart of Redis is quiet, and an outage is not
    interval: 1m
    input_series:
      - {series: gridfare_redis_up, values: 1 0 1 1 0 0 0}
    alert_rule_test:
      - {alertname: GridfareRedisDown, eval_time: 1m}
      - alertname: GridfareRedisDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No gateway can reach Redis. Requests get 503.}

  - name: only the service with no worker is named
    interval: 1m
    input_series:
      - {series: 'gridfare_workers{service="zoning"}', values: 1 0x5}
      - {series: 'gridfare_workers{service="tracing"}', values: 1 0 1x4}
    alert_rule_test:
      - {alertname: GridfareNoWorker, eval_time: 2m}
      - alertname: GridfareNoWorker
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, service: zoning}
            exp_annotations: {summary: zoning has no worker. Its jobs stay queued.}

  - name: a queue that stands still is slow, and one that moves is not
    interval: 1m
    input_series:
      - {series: 'gridfare_queue_age_seconds{service="opf-lmp"}', values: 0+60x30}
      - {series: 'gridfare_queue_age_seconds{service="tracing"}', values: 600x30}
    alert_rule_test:
      - {alertname: GridfareQueueSlow, eval_time: 20m}
      - alertname: GridfareQueueSlow
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, service: opf-lmp}
            exp_annotations: {summary: A job over 15 minutes old awaits opf-lmp. Add workers.}

  - name: one death seen by two gateways is one death, and a clean stop is none
    interval: 1m
    input_series:
      - series: 'gridfare_retries_total{service="zoning", reason="worker_lost", instance="a"}'
        values: 0x19 1x20
      - series: 'gridfare_retries_total{service="zoning", reason="worker_lost", instance="b"}'
        values: 0x19 1x20
      - series: 'gridfare_retries_total{service="zoning", reason="lease_expired", instance="a"}'
        values: 0x24 1x15
      - series: 'gridfare_retries_total{service="zoning", reason="stopped", instance="a"}'
        values: 0+1x40
    alert_rule_test:
      - {alertname: GridfareWorkersDying, eval_time: 24m}
      - alertname: GridfareWorkersDying
        eval_time: 26m
        exp_alerts:
          - exp_labels: {severity: warning, service: zoning}
            exp_annotations:
              summary: zoning keeps losing workers. Check their memory and network.
      - {alertname: GridfareWorkersDying, eval_time: 40m}

  - name: our own faults count, and a caller's bad input does not
    interval: 1m
    input_series:
      - {series: 'gridfare_steps_total{service="tracing", outcome="error"}', values: 0x4 1x5}
      - {series: 'gridfare_steps_total{service="zoning", outcome="invalid_input"}', values: 0+5x10}
    alert_rule_test:
      - {alertname: GridfareStepErrors, eval_time: 4m}
      - alertname: GridfareStepErrors
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, service: tracing}
            exp_annotations:
              summary: A step of tracing failed, and not on bad input. Read its log.

  - name: probes and refusals of bad input neither raise nor hide the share of errors
    interval: 1m
    input_series:
      - {series: 'gridfare_http_requests_total{route="/v1/prices", status="202"}', values: 0+50x30}
      - {series: 'gridfare_http_requests_total{route="/v1/prices", status="422"}', values: 0+40x30}
      - {series: 'gridfare_http_requests_total{route="/healthz", status="200"}', values: 0+900x30}
      - series: 'gridfare_http_requests_total{route="/v1/prices", status="503"}'
        values: 0+1x14 24+10x15
    alert_rule_test:
      - {alertname: GridfareHttpErrors, eval_time: 14m}
      - alertname: GridfareHttpErrors
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Over 5% of API requests get a 5xx answer.}

  - name: the store warns before it is full
    interval: 1m
    input_series:
      - {series: gridfare_store_free_bytes, values: 3000000000x9 2000000000x10}
    alert_rule_test:
      - {alertname: GridfareStoreNearlyFull, eval_time: 9m}
      - alertname: GridfareStoreNearlyFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The store has under 2 GiB free. Add disk, or shorten the retention.
