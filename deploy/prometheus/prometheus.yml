global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Docker's DNS gives one address for each running replica of a service.
scrape_configs:
  - job_name: gridfare-gateway
    dns_sd_configs:
      - {names: [gateway], type: A, port: 8000, refresh_interval: 5s}

  - job_name: gridfare-worker
    dns_sd_configs:
      - names: [powerflow, opf-lmp, tracing, msdp-tariff, zoning, market-game]
        type: A
        port: 8000
        refresh_interval: 5s
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: worker}
