# "critical" needs someone now; "warning", within the trading session. alerts.test.yml tests each.
groups:
  - name: zaraba-process
    rules:
      - alert: ExchangeDown
        expr: up{job="zaraba"} == 0 or absent(up{job="zaraba"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The exchange does not answer
          runbook_url: docs/operations.md#exchangedown

      # A crash and a restart can both fit between two scrapes.
      - alert: ExchangeRestarted
        expr: changes(zaraba_process_start_time_seconds[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The exchange has restarted
          runbook_url: docs/operations.md#exchangerestarted

      # A standby shows its primary's doubts.
      - alert: InDoubt
        expr: zaraba_in_doubt > 0 unless ignoring (cause) zaraba_primary == 0
        labels: { severity: critical }
        annotations:
          summary: "The exchange is halted in doubt of its {{ $labels.cause }}, and takes only cancels"
          runbook_url: docs/operations.md#indoubt

      # A doubt of the clock can begin and end between two scrapes, but leaves an outage.
      - alert: Outage
        expr: changes(zaraba_last_outage_timestamp_seconds[15m]) > 0 unless zaraba_primary == 0
        labels: { severity: warning }
        annotations:
          summary: The exchange has come out of an outage or a doubt
          runbook_url: docs/operations.md#outage

      - alert: InternalFault
        expr: increase(zaraba_faults_total[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: The exchange recovered from a fault, and dropped every connection
          runbook_url: docs/operations.md#internalfault

      - alert: Quarantine
        expr: zaraba_quarantined_products + zaraba_barred_sessions > 0
        labels: { severity: critical }
        annotations:
          summary: Faults have shut out a product, a session or clearing until a restart
          runbook_url: docs/operations.md#quarantine

      - alert: OrdersRefusedForRoom
        expr: zaraba_shortage > 0
        labels: { severity: critical }
        annotations:
          summary: "The exchange is short of {{ $labels.resource }}, and takes no new orders"
          runbook_url: docs/operations.md#ordersrefusedforroom

      - alert: RoomRunningOut
        expr: |
          zaraba_room_free_bytes < 1.5 * zaraba_room_reserve_bytes
          unless zaraba_shortage > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "New orders will soon be refused for want of {{ $labels.resource }}"
          runbook_url: docs/operations.md#roomrunningout

      - alert: LogLinesDropped
        expr: increase(zaraba_dropped_log_lines_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The log's reader has fallen behind, and lines are lost
          runbook_url: docs/operations.md#loglinesdropped

  - name: zaraba-journal
    rules:
      - alert: SlowCommits
        expr: histogram_quantile(0.99, rate(zaraba_commit_seconds_bucket[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than 1% of commits take over 50 ms
          runbook_url: docs/operations.md#slowcommits

      - alert: DiskFilling
        expr: |
          zaraba_journal_disk_free_bytes / zaraba_journal_disk_size_bytes < 0.1
          or
          (
            zaraba_journal_disk_free_bytes / zaraba_journal_disk_size_bytes < 0.4
            and predict_linear(zaraba_journal_disk_free_bytes[1h], 12 * 3600) < 0
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The journal's disk is over 90% full, or will be full within 12 hours
          runbook_url: docs/operations.md#diskfilling

      - alert: DiskAlmostFull
        expr: zaraba_journal_disk_free_bytes < 2 ^ 30
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The journal's disk has {{ $value | humanize1024 }}B left"
          runbook_url: docs/operations.md#diskalmostfull

      - alert: SnapshotFailed
        expr: increase(zaraba_failed_snapshots_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: A snapshot could not be written
          runbook_url: docs/operations.md#snapshotfailed

  - name: zaraba-sessions
    rules:
      - alert: SessionLost
        expr: zaraba_session_lost > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.session }} went without a Logout, and has not come back"
          runbook_url: docs/operations.md#sessionlost

      - alert: SlowConsumer
        expr: |
          zaraba_session_unsent_bytes
            / ignoring (session) group_left zaraba_unsent_limit_bytes > 0.1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.session }} is {{ $value | humanizePercentage }} of the way to being dropped for not reading"
          runbook_url: docs/operations.md#slowconsumer

      - alert: SlowConsumerDropped
        expr: increase(zaraba_slow_readers_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: A session was dropped for not reading
          runbook_url: docs/operations.md#slowconsumerdropped

      # A busy session always has some on their way, so the oldest must also have waited.
      - alert: ReportsUndelivered
        expr: |
          zaraba_session_undelivered_reports > 0
          unless zaraba_session_undelivered_wait_seconds < 5
          unless ignoring (session) zaraba_primary == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.session }} has yet to be sent {{ $value }} of its reports"
          runbook_url: docs/operations.md#reportsundelivered

      - alert: ReportsLost
        expr: increase(zaraba_lost_report_ranges_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: A client was to be sent reports that the journal no longer has
          runbook_url: docs/operations.md#reportslost

      - alert: LogonsRefused
        expr: increase(zaraba_refused_logons_total[5m]) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Logons keep being refused
          runbook_url: docs/operations.md#logonsrefused

      - alert: SecretsGuessed
        expr: increase(zaraba_slowed_attempts_total[5m]) > 10
        labels: { severity: warning }
        annotations:
          summary: An address keeps failing to authenticate on the {{ $labels.port }} port
          runbook_url: docs/operations.md#secretsguessed

  - name: zaraba-market
    rules:
      # Over one a second, and over one for every four orders accepted. In doubt, all are rejected.
      - alert: RejectSurge
        expr: |
          sum without (reason) (rate(zaraba_rejects_total[2m])) > 1
          and
          sum without (reason) (rate(zaraba_rejects_total[2m])) > rate(zaraba_orders_total[2m]) / 4
          unless ignoring (cause) zaraba_in_doubt > 0
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value | printf "%.0f" }} requests a second are being rejected'
          runbook_url: docs/operations.md#rejectsurge

      # One halt by the dynamic breaker is routine, and over sooner than this.
      - alert: TradingHalted
        expr: zaraba_halted_contracts{cause!~"quarantine|doubt"} > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.product }} is halted ({{ $labels.cause }})"
          runbook_url: docs/operations.md#tradinghalted

      - alert: RiskFinding
        expr: increase(zaraba_alerts_total[30m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The exchange has found a position, margin or delivery to look into
          runbook_url: docs/operations.md#riskfinding

  - name: zaraba-clearing
    rules:
      - alert: ParticipantInDefault
        expr: zaraba_defaults > 0
        labels: { severity: critical }
        annotations:
          summary: A participant is in default
          runbook_url: docs/operations.md#participantindefault

      - alert: DailyRunStuck
        expr: zaraba_daily_run_in_progress == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The daily run has not finished after 10 minutes
          runbook_url: docs/operations.md#dailyrunstuck
