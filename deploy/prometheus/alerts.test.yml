# promtool test rules alerts.test.yml
# Samples are a minute apart. "0x5" is six zeros, and "0+60x5" rises by 60 five times.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one missed scrape is not an outage
    interval: 1m
    input_series:
      - series: up{job="zaraba"}
        values: 1 0 1 0 0 1
    alert_rule_test:
      - { alertname: ExchangeDown, eval_time: 1m, exp_alerts: [] }
      - alertname: ExchangeDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, job: zaraba }
            exp_annotations:
              summary: The exchange does not answer
              runbook_url: docs/operations.md#exchangedown
      - { alertname: ExchangeDown, eval_time: 5m, exp_alerts: [] }

  - name: an exchange that is not scraped at all counts as down
    interval: 1m
    input_series:
      - series: up{job="another"}
        values: 1x5
    alert_rule_test:
      - alertname: ExchangeDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: zaraba }
            exp_annotations:
              summary: The exchange does not answer
              runbook_url: docs/operations.md#exchangedown

  - name: a restart shows for a quarter of an hour
    interval: 1m
    input_series:
      - series: zaraba_process_start_time_seconds
        values: 1000x4 1290x30
    alert_rule_test:
      - { alertname: ExchangeRestarted, eval_time: 4m, exp_alerts: [] }
      - alertname: ExchangeRestarted
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The exchange has restarted
              runbook_url: docs/operations.md#exchangerestarted
      - { alertname: ExchangeRestarted, eval_time: 21m, exp_alerts: [] }

  - name: a fault fires, and the restart that resets its count does not
    interval: 1m
    input_series:
      - series: zaraba_faults_total
        values: 0x4 1x20 0x5
    alert_rule_test:
      - { alertname: InternalFault, eval_time: 4m, exp_alerts: [] }
      - alertname: InternalFault
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "The exchange recovered from a fault, and dropped every connection"
              runbook_url: docs/operations.md#internalfault
      - { alertname: InternalFault, eval_time: 27m, exp_alerts: [] }

  - name: a product or a session is shut out
    interval: 1m
    input_series:
      - series: zaraba_quarantined_products
        values: 0 1 0 0
      - series: zaraba_barred_sessions
        values: 0 0 0 1
    alert_rule_test:
      - { alertname: Quarantine, eval_time: 0m, exp_alerts: [] }
      - alertname: Quarantine
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "Faults have shut out a product, a session or clearing until a restart"
              runbook_url: docs/operations.md#quarantine
      - { alertname: Quarantine, eval_time: 2m, exp_alerts: [] }
      - alertname: Quarantine
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "Faults have shut out a product, a session or clearing until a restart"
              runbook_url: docs/operations.md#quarantine

  - name: 5% of commits are slow; 0.5%, or an idle market, is fine
    interval: 1m
    input_series:
      - series: zaraba_commit_seconds_bucket{instance="slow", le="0.05"}
        values: 0+950x10
      - series: zaraba_commit_seconds_bucket{instance="slow", le="0.1"}
        values: 0+1000x10
      - series: zaraba_commit_seconds_bucket{instance="slow", le="+Inf"}
        values: 0+1000x10
      - series: zaraba_commit_seconds_bucket{instance="fine", le="0.05"}
        values: 0+995x10
      - series: zaraba_commit_seconds_bucket{instance="fine", le="0.1"}
        values: 0+1000x10
      - series: zaraba_commit_seconds_bucket{instance="fine", le="+Inf"}
        values: 0+1000x10
      - series: zaraba_commit_seconds_bucket{instance="idle", le="0.05"}
        values: 0x10
      - series: zaraba_commit_seconds_bucket{instance="idle", le="+Inf"}
        values: 7x10
    alert_rule_test:
      - { alertname: SlowCommits, eval_time: 4m, exp_alerts: [] }
      - alertname: SlowCommits
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, instance: slow }
            exp_annotations:
              summary: More than 1% of commits take over 50 ms
              runbook_url: docs/operations.md#slowcommits

  - name: a disk stays over 90% full
    interval: 1m
    input_series:
      - series: zaraba_journal_disk_free_bytes
        values: 11e9x19 9e9x20
      - series: zaraba_journal_disk_size_bytes
        values: 100e9x40
    alert_rule_test:
      - { alertname: DiskFilling, eval_time: 19m, exp_alerts: [] }
      - { alertname: DiskFilling, eval_time: 30m, exp_alerts: [] }
      - alertname: DiskFilling
        eval_time: 36m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "The journal's disk is over 90% full, or will be full within 12 hours"
              runbook_url: docs/operations.md#diskfilling

  - name: one disk has five hours left, and another three weeks
    interval: 1m
    input_series:
      - series: zaraba_journal_disk_free_bytes{instance="hours"}
        values: 30e9-100e6x30
      - series: zaraba_journal_disk_size_bytes{instance="hours"}
        values: 100e9x30
      - series: zaraba_journal_disk_free_bytes{instance="weeks"}
        values: 30e9-1e6x30
      - series: zaraba_journal_disk_size_bytes{instance="weeks"}
        values: 100e9x30
    alert_rule_test:
      - { alertname: DiskFilling, eval_time: 10m, exp_alerts: [] }
      - alertname: DiskFilling
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: hours }
            exp_annotations:
              summary: "The journal's disk is over 90% full, or will be full within 12 hours"
              runbook_url: docs/operations.md#diskfilling

  - name: less than a GiB is left
    interval: 1m
    input_series:
      - series: zaraba_journal_disk_free_bytes
        values: 2e9x2 524288000x2
    alert_rule_test:
      - { alertname: DiskAlmostFull, eval_time: 2m, exp_alerts: [] }
      - alertname: DiskAlmostFull
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The journal's disk has 500MiB left
              runbook_url: docs/operations.md#diskalmostfull

  - name: memory nears its reserve and then reaches it, while the disk has room
    interval: 1m
    input_series:
      - series: zaraba_room_free_bytes{resource="memory"}
        values: 4e9x2 1.4e9x9 0.9e9x5
      - series: zaraba_room_reserve_bytes{resource="memory"}
        values: 1e9x18
      - series: zaraba_shortage{resource="memory"}
        values: 0x12 1x5
      - series: zaraba_room_free_bytes{resource="disk"}
        values: 9e9x18
      - series: zaraba_room_reserve_bytes{resource="disk"}
        values: 1e9x18
      - series: zaraba_shortage{resource="disk"}
        values: 0x18
    alert_rule_test:
      - { alertname: RoomRunningOut, eval_time: 6m, exp_alerts: [] }
      - alertname: RoomRunningOut
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, resource: memory }
            exp_annotations:
              summary: New orders will soon be refused for want of memory
              runbook_url: docs/operations.md#roomrunningout
      - { alertname: OrdersRefusedForRoom, eval_time: 12m, exp_alerts: [] }
      - { alertname: RoomRunningOut, eval_time: 14m, exp_alerts: [] }
      - alertname: OrdersRefusedForRoom
        eval_time: 14m
        exp_alerts:
          - exp_labels: { severity: critical, resource: memory }
            exp_annotations:
              summary: The exchange is short of memory, and takes no new orders
              runbook_url: docs/operations.md#ordersrefusedforroom

  - name: lines of the log are dropped once
    interval: 1m
    input_series:
      - series: zaraba_dropped_log_lines_total
        values: 0x4 900x30
    alert_rule_test:
      - { alertname: LogLinesDropped, eval_time: 4m, exp_alerts: [] }
      - alertname: LogLinesDropped
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The log's reader has fallen behind, and lines are lost
              runbook_url: docs/operations.md#loglinesdropped
      - { alertname: LogLinesDropped, eval_time: 25m, exp_alerts: [] }

  - name: a failed snapshot shows for an hour
    interval: 1m
    input_series:
      - series: zaraba_failed_snapshots_total
        values: 0x4 1x70
    alert_rule_test:
      - { alertname: SnapshotFailed, eval_time: 4m, exp_alerts: [] }
      - alertname: SnapshotFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A snapshot could not be written
              runbook_url: docs/operations.md#snapshotfailed
      - { alertname: SnapshotFailed, eval_time: 66m, exp_alerts: [] }

  - name: reports that could not be sent again fire for an hour
    interval: 1m
    input_series:
      - series: zaraba_lost_report_ranges_total
        values: 0x4 1x70
    alert_rule_test:
      - { alertname: ReportsLost, eval_time: 4m, exp_alerts: [] }
      - alertname: ReportsLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A client was to be sent reports that the journal no longer has
              runbook_url: docs/operations.md#reportslost
      - { alertname: ReportsLost, eval_time: 66m, exp_alerts: [] }

  - name: a lost session fires until it is back, unless it is back at once
    interval: 1m
    input_series:
      - series: zaraba_session_lost{session="GONE"}
        values: 0 1 1 1 0
      - series: zaraba_session_lost{session="BLIP"}
        values: 0 0 1 0 0
    alert_rule_test:
      - { alertname: SessionLost, eval_time: 1m, exp_alerts: [] }
      - alertname: SessionLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, session: GONE }
            exp_annotations:
              summary: "GONE went without a Logout, and has not come back"
              runbook_url: docs/operations.md#sessionlost
      - { alertname: SessionLost, eval_time: 4m, exp_alerts: [] }

  - name: output that stays unread fires, and a burst does not
    interval: 1m
    input_series:
      - series: zaraba_session_unsent_bytes{session="SLOW"}
        values: 0 200 250 0
      - series: zaraba_session_unsent_bytes{session="BURST"}
        values: 0 50 900 0
      - series: zaraba_unsent_limit_bytes
        values: 1000x3
    alert_rule_test:
      - { alertname: SlowConsumer, eval_time: 1m, exp_alerts: [] }
      - alertname: SlowConsumer
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, session: SLOW }
            exp_annotations:
              summary: SLOW is 25% of the way to being dropped for not reading
              runbook_url: docs/operations.md#slowconsumer
      - { alertname: SlowConsumer, eval_time: 3m, exp_alerts: [] }

  - name: reports that stay undelivered fire until they are written, and on the primary alone
    interval: 1m
    input_series:
      - series: zaraba_session_undelivered_reports{instance="one", session="GAP"}
        values: 0 2x7 0
      - series: zaraba_session_undelivered_wait_seconds{instance="one", session="GAP"}
        values: 0 0+60x7 0
      - series: zaraba_primary{instance="one"}
        values: 1x9
      - series: zaraba_session_undelivered_reports{instance="two", session="GAP"}
        values: 0 2x7 0
      - series: zaraba_session_undelivered_wait_seconds{instance="two", session="GAP"}
        values: 0 0+60x7 0
      - series: zaraba_primary{instance="two"}
        values: 0x9
    alert_rule_test:
      - { alertname: ReportsUndelivered, eval_time: 6m, exp_alerts: [] }
      - alertname: ReportsUndelivered
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: one, session: GAP }
            exp_annotations:
              summary: GAP has yet to be sent 2 of its reports
              runbook_url: docs/operations.md#reportsundelivered
      - { alertname: ReportsUndelivered, eval_time: 9m, exp_alerts: [] }

  - name: neither reports on their way at every scrape nor a short absence fires
    interval: 1m
    input_series:
      - series: zaraba_session_undelivered_reports{session="BUSY"}
        values: 40x9
      - series: zaraba_session_undelivered_wait_seconds{session="BUSY"}
        values: 0x9
      - series: zaraba_session_undelivered_reports{session="BACK"}
        values: 0x3 3x3 0
      - series: zaraba_session_undelivered_wait_seconds{session="BACK"}
        values: 0x3 0+60x3 0
    alert_rule_test:
      - { alertname: ReportsUndelivered, eval_time: 7m, exp_alerts: [] }

  - name: a session is dropped for not reading
    interval: 1m
    input_series:
      - series: zaraba_slow_readers_total
        values: 0x4 1x20
    alert_rule_test:
      - { alertname: SlowConsumerDropped, eval_time: 4m, exp_alerts: [] }
      - alertname: SlowConsumerDropped
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A session was dropped for not reading
              runbook_url: docs/operations.md#slowconsumerdropped
      - { alertname: SlowConsumerDropped, eval_time: 21m, exp_alerts: [] }

  - name: a client that retries for ever fires, and three mistakes do not
    interval: 1m
    input_series:
      - series: zaraba_refused_logons_total
        values: 0 3x9 5+2x15
    alert_rule_test:
      - { alertname: LogonsRefused, eval_time: 8m, exp_alerts: [] }
      - alertname: LogonsRefused
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Logons keep being refused
              runbook_url: docs/operations.md#logonsrefused

  - name: one burst of guesses fires, and a few slowed tries do not
    interval: 1m
    input_series:
      - series: zaraba_slowed_attempts_total{port="fix"}
        values: 0 3x20
      - series: zaraba_slowed_attempts_total{port="admin"}
        values: 0x4 995x16
    alert_rule_test:
      - { alertname: SecretsGuessed, eval_time: 3m, exp_alerts: [] }
      - alertname: SecretsGuessed
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, port: admin }
            exp_annotations:
              summary: An address keeps failing to authenticate on the admin port
              runbook_url: docs/operations.md#secretsguessed
      - { alertname: SecretsGuessed, eval_time: 15m, exp_alerts: [] }

  - name: rejects must be both many and a large share
    interval: 1m
    input_series:
      - series: zaraba_rejects_total{instance="surge", reason="price_limit"}
        values: 0+240x10
      - series: zaraba_rejects_total{instance="surge", reason="off_tick"}
        values: 0+60x10
      - series: zaraba_orders_total{instance="surge"}
        values: 0+600x10
      - series: zaraba_rejects_total{instance="busy", reason="price_limit"}
        values: 0+300x10
      - series: zaraba_orders_total{instance="busy"}
        values: 0+60000x10
      - series: zaraba_rejects_total{instance="quiet", reason="market_closed"}
        values: 0+10x10
      - series: zaraba_orders_total{instance="quiet"}
        values: 0x10
    alert_rule_test:
      - { alertname: RejectSurge, eval_time: 2m, exp_alerts: [] }
      - alertname: RejectSurge
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, instance: surge }
            exp_annotations:
              summary: 5 requests a second are being rejected
              runbook_url: docs/operations.md#rejectsurge

  - name: a halt that lasts fires; a brief one, or a quarantine, does not
    interval: 1m
    input_series:
      - series: zaraba_halted_contracts{product="GOLD", cause="static_breaker"}
        values: 0 6 6 6 0
      - series: zaraba_halted_contracts{product="CORN", cause="dynamic_breaker"}
        values: 0 0 1 0 0
      - series: zaraba_halted_contracts{product="SOY", cause="quarantine"}
        values: 6x4
    alert_rule_test:
      - { alertname: TradingHalted, eval_time: 1m, exp_alerts: [] }
      - alertname: TradingHalted
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, product: GOLD, cause: static_breaker }
            exp_annotations:
              summary: GOLD is halted (static_breaker)
              runbook_url: docs/operations.md#tradinghalted
      - { alertname: TradingHalted, eval_time: 4m, exp_alerts: [] }

  - name: a finding shows for half an hour
    interval: 1m
    input_series:
      - series: zaraba_alerts_total
        values: 0x4 2x40
    alert_rule_test:
      - { alertname: RiskFinding, eval_time: 4m, exp_alerts: [] }
      - alertname: RiskFinding
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "The exchange has found a position, margin or delivery to look into"
              runbook_url: docs/operations.md#riskfinding
      - { alertname: RiskFinding, eval_time: 36m, exp_alerts: [] }

  - name: a default fires until it ends
    interval: 1m
    input_series:
      - series: zaraba_defaults
        values: 0 1 0
    alert_rule_test:
      - { alertname: ParticipantInDefault, eval_time: 0m, exp_alerts: [] }
      - alertname: ParticipantInDefault
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A participant is in default
              runbook_url: docs/operations.md#participantindefault
      - { alertname: ParticipantInDefault, eval_time: 2m, exp_alerts: [] }

  - name: a run of three minutes is not stuck, and one of eleven is
    interval: 1m
    input_series:
      - series: zaraba_daily_run_in_progress
        values: 1x2 0x1 1x11 0
    alert_rule_test:
      - { alertname: DailyRunStuck, eval_time: 2m, exp_alerts: [] }
      - { alertname: DailyRunStuck, eval_time: 14m, exp_alerts: [] }
      - alertname: DailyRunStuck
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The daily run has not finished after 10 minutes
              runbook_url: docs/operations.md#dailyrunstuck
      - { alertname: DailyRunStuck, eval_time: 17m, exp_alerts: [] }

  - name: a doubt fires at once, and only for the primary
    interval: 1m
    input_series:
      - series: zaraba_in_doubt{instance="a", cause="clock"}
        values: 0 1 0
      - series: zaraba_in_doubt{instance="a", cause="history"}
        values: 0 0 0
      - series: zaraba_primary{instance="a"}
        values: 1 1 1
      - series: zaraba_in_doubt{instance="b", cause="clock"}
        values: 0 1 1
      - series: zaraba_primary{instance="b"}
        values: 0 0 0
    alert_rule_test:
      - { alertname: InDoubt, eval_time: 0m, exp_alerts: [] }
      - alertname: InDoubt
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, cause: clock }
            exp_annotations:
              summary: The exchange is halted in doubt of its clock, and takes only cancels
              runbook_url: docs/operations.md#indoubt
      - { alertname: InDoubt, eval_time: 2m, exp_alerts: [] }

  - name: the halts and rejects of a doubt fire nothing more
    interval: 1m
    input_series:
      - series: zaraba_in_doubt{cause="clock"}
        values: 1x19 0x12
      - series: zaraba_in_doubt{cause="history"}
        values: 0x32
      - series: zaraba_halted_contracts{product="GOLD", cause="doubt"}
        values: 6x19 0x12
      - series: zaraba_rejects_total{reason="phase"}
        values: 0+600x19 11400x12
      - series: zaraba_orders_total
        values: 0x32
    alert_rule_test:
      - { alertname: TradingHalted, eval_time: 15m, exp_alerts: [] }
      - { alertname: RejectSurge, eval_time: 15m, exp_alerts: [] }

  - name: an outage shows for a quarter of an hour, and only for the primary
    interval: 1m
    input_series:
      - series: zaraba_last_outage_timestamp_seconds{instance="a"}
        values: 500x2 900x20
      - series: zaraba_primary{instance="a"}
        values: 1x23
      - series: zaraba_last_outage_timestamp_seconds{instance="b"}
        values: 500x2 900x20
      - series: zaraba_primary{instance="b"}
        values: 0x23
    alert_rule_test:
      - { alertname: Outage, eval_time: 2m, exp_alerts: [] }
      - alertname: Outage
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The exchange has come out of an outage or a doubt
              runbook_url: docs/operations.md#outage
      - { alertname: Outage, eval_time: 19m, exp_alerts: [] }
