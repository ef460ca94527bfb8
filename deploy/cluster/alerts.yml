# Load this beside ../prometheus/alerts.yml, and scrape every node. alerts.test.yml tests each.
# With several partitions, give each one's nodes a `partition` label in the scrape configuration.
# Every alert keeps `job`, by which the dashboard finds it.
groups:
  - name: zaraba-cluster
    rules:
      - alert: NoPrimary
        expr: sum by (job, partition) (zaraba_primary * zaraba_cluster_quorum) == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: No node is acknowledging orders
          runbook_url: docs/clustering.md#alerts

      - alert: NoFitStandby
        expr: |
          sum by (job, partition) (
            (1 - zaraba_primary) * zaraba_cluster_quorum * (zaraba_standby_lag_seconds < bool 5)
            * (1 - zaraba_standby_file_differs) * (zaraba_standby_clock_differs_seconds == bool 0)
            * (1 - zaraba_standby_port_taken)
          ) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: No standby is up to date, with the same file and clock and a free port
          runbook_url: docs/clustering.md#alerts

      - alert: Takeover
        expr: increase(zaraba_takeovers_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: This node has taken over as the primary
          runbook_url: docs/clustering.md#alerts

      - alert: StandbyFileDiffers
        expr: zaraba_standby_file_differs > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: This node's file differs from the terms in force
          runbook_url: docs/clustering.md#alerts

      - alert: StandbyClockDiffers
        expr: zaraba_standby_clock_differs_seconds != 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: This standby's clock differs from the primary's, so a takeover would halt
          runbook_url: docs/clustering.md#alerts

      - alert: ShelvingFails
        expr: increase(zaraba_failed_shelvings_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Snapshots are not reaching the object store, so the stream is growing
          runbook_url: docs/clustering.md#alerts
