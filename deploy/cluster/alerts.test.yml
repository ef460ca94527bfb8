# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a primary without a quorum is no primary
    interval: 1m
    input_series:
      - series: zaraba_primary{instance="a"}
        values: 1x5
      - series: zaraba_cluster_quorum{instance="a"}
        values: 1 1 1 0 0 0
      - series: zaraba_primary{instance="b"}
        values: 0x5
      - series: zaraba_cluster_quorum{instance="b"}
        values: 1x5
    alert_rule_test:
      - { alertname: NoPrimary, eval_time: 2m, exp_alerts: [] }
      - alertname: NoPrimary
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No node is acknowledging orders
              runbook_url: docs/clustering.md#alerts

  - name: a standby that lags is not fit
    interval: 1m
    input_series:
      - series: zaraba_primary{instance="a"}
        values: 1x8
      - series: zaraba_cluster_quorum{instance="a"}
        values: 1x8
      - series: zaraba_standby_lag_seconds{instance="a"}
        values: 0x8
      - series: zaraba_primary{instance="b"}
        values: 0x8
      - series: zaraba_cluster_quorum{instance="b"}
        values: 1x8
      - series: zaraba_standby_lag_seconds{instance="b"}
        values: 0x3 20x4
      - series: zaraba_standby_clock_differs_seconds{instance="b"}
        values: 0x8
      - series: zaraba_standby_port_taken{instance="b"}
        values: 0x8
      - series: zaraba_standby_file_differs{instance="b"}
        values: 0x8
    alert_rule_test:
      - { alertname: NoFitStandby, eval_time: 3m, exp_alerts: [] }
      - alertname: NoFitStandby
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No standby is up to date, with the same file and clock and a free port
              runbook_url: docs/clustering.md#alerts

  - name: a standby whose file differs is not fit
    interval: 1m
    input_series:
      - series: zaraba_primary{instance="b"}
        values: 0x8
      - series: zaraba_cluster_quorum{instance="b"}
        values: 1x8
      - series: zaraba_standby_lag_seconds{instance="b"}
        values: 0x8
      - series: zaraba_standby_port_taken{instance="b"}
        values: 0x8
      - series: zaraba_standby_file_differs{instance="b"}
        values: 0x3 1x4
      - series: zaraba_standby_clock_differs_seconds{instance="b"}
        values: 0x8
    alert_rule_test:
      - { alertname: NoFitStandby, eval_time: 3m, exp_alerts: [] }
      - alertname: NoFitStandby
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No standby is up to date, with the same file and clock and a free port
              runbook_url: docs/clustering.md#alerts

  - name: a standby whose port is taken is not fit
    interval: 1m
    input_series:
      - series: zaraba_primary{instance="b"}
        values: 0x8
      - series: zaraba_cluster_quorum{instance="b"}
        values: 1x8
      - series: zaraba_standby_lag_seconds{instance="b"}
        values: 0x8
      - series: zaraba_standby_file_differs{instance="b"}
        values: 0x8
      - series: zaraba_standby_port_taken{instance="b"}
        values: 0x3 1x4
      - series: zaraba_standby_clock_differs_seconds{instance="b"}
        values: 0x8
    alert_rule_test:
      - { alertname: NoFitStandby, eval_time: 3m, exp_alerts: [] }
      - alertname: NoFitStandby
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No standby is up to date, with the same file and clock and a free port
              runbook_url: docs/clustering.md#alerts

  - name: a standby whose clock is slow says so, and is not fit
    interval: 1m
    input_series:
      - series: zaraba_primary{instance="b"}
        values: 0x8
      - series: zaraba_cluster_quorum{instance="b"}
        values: 1x8
      - series: zaraba_standby_lag_seconds{instance="b"}
        values: 0x8
      - series: zaraba_standby_port_taken{instance="b"}
        values: 0x8
      - series: zaraba_standby_file_differs{instance="b"}
        values: 0x8
      - series: zaraba_standby_clock_differs_seconds{instance="b"}
        values: 0x3 -32400x4
    alert_rule_test:
      - { alertname: StandbyClockDiffers, eval_time: 3m, exp_alerts: [] }
      - { alertname: NoFitStandby, eval_time: 3m, exp_alerts: [] }
      - alertname: StandbyClockDiffers
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: b }
            exp_annotations:
              summary: This standby's clock differs from the primary's, so a takeover would halt
              runbook_url: docs/clustering.md#alerts
      - alertname: NoFitStandby
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No standby is up to date, with the same file and clock and a free port
              runbook_url: docs/clustering.md#alerts

  - name: a takeover shows
    interval: 1m
    input_series:
      - series: zaraba_takeovers_total{instance="b"}
        values: 0 0 0 1 1
    alert_rule_test:
      - { alertname: Takeover, eval_time: 2m, exp_alerts: [] }
      - alertname: Takeover
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, instance: b }
            exp_annotations:
              summary: This node has taken over as the primary
              runbook_url: docs/clustering.md#alerts

  - name: a change that is being rolled out is no trouble at first
    interval: 1m
    input_series:
      - series: zaraba_standby_port_taken{instance="b"}
        values: 0x8
      - series: zaraba_standby_file_differs{instance="b"}
        values: 1x20
    alert_rule_test:
      - { alertname: StandbyFileDiffers, eval_time: 10m, exp_alerts: [] }
      - alertname: StandbyFileDiffers
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, instance: b }
            exp_annotations:
              summary: This node's file differs from the terms in force
              runbook_url: docs/clustering.md#alerts

  - name: one failed upload is retried
    interval: 1m
    input_series:
      - series: zaraba_failed_shelvings_total{instance="a"}
        values: 0 1x15 2+5x15
    alert_rule_test:
      - { alertname: ShelvingFails, eval_time: 14m, exp_alerts: [] }
      - alertname: ShelvingFails
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: Snapshots are not reaching the object store, so the stream is growing
              runbook_url: docs/clustering.md#alerts
