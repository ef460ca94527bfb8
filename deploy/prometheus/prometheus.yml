global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules and the dashboard rely on this name.
  - job_name: zaraba
    # The token of the read-only operator "prometheus" in exchange.toml. The path is relative to
    # this file.
    authorization:
      credentials_file: ../secrets/metrics-token
    static_configs:
      # The service in compose.yaml. Anywhere else, give the exchange's admin.listen.
      - targets: ["zaraba:9880"]
