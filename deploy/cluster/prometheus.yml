# Scrapes every node of a cluster. Paths are relative to this file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - ../prometheus/alerts.yml
  - alerts.yml

scrape_configs:
  # The rules and the dashboard rely on this name.
  - job_name: zaraba
    scheme: https
    tls_config:
      ca_file: ca.pem
    # The token of the read-only operator "prometheus" in exchange.toml.
    authorization:
      credentials_file: secrets/metrics-token
    static_configs:
      # With several partitions, list each apart, with `labels: { partition: NAME }`.
      - targets: ["node-1.example.com:9880", "node-2.example.com:9880"]
