# The exchange, Prometheus and Grafana on one machine. Make the secrets first: docs/deployment.md.

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local
    # A driver that falls behind drops lines, and holds nothing up.
    options: { mode: non-blocking, max-buffer-size: 16m }

services:
  zaraba:
    <<: *confined
    build: ..
    init: true
    read_only: true
    tmpfs: [/tmp]
    # Time to log clients out and take a snapshot.
    stop_grace_period: 2m
    ulimits:
      nofile: 65536
    ports:
      - 127.0.0.1:9878:9878 # FIX
      - 127.0.0.1:9880:9880 # Console, admin API and metrics
    volumes:
      - ./exchange.toml:/etc/zaraba/exchange.toml:ro
      - data:/var/lib/zaraba
      - backups:/var/backups/zaraba
    secrets:
      - { source: admin-token, target: /etc/zaraba/secrets/admin-token }
      - { source: metrics-token, target: /etc/zaraba/secrets/metrics-token }
      - { source: broker1-password, target: /etc/zaraba/secrets/broker1-password }

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.12.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      # It may share a disk with the journal.
      - --storage.tsdb.retention.size=2GB
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets:
      - { source: metrics-token, target: /etc/secrets/metrics-token }

  grafana:
    <<: *confined
    image: grafana/grafana:13.2.3
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/zaraba.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    secrets: [grafana-password]

volumes:
  data: { name: zaraba-data }
  backups: { name: zaraba-backups }
  prometheus: { name: zaraba-prometheus }
  grafana: { name: zaraba-grafana }

secrets:
  admin-token: { file: ./secrets/admin-token }
  metrics-token: { file: ./secrets/metrics-token }
  broker1-password: { file: ./secrets/broker1-password }
  grafana-password: { file: ./secrets/grafana-password }
