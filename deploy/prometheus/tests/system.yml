# Each alert is quiet at the first time, and fires at the second.
rule_files: [../alerts.yml]
evaluation_interval: 15s
tests:
  - interval: 15s
    input_series:
      - {series: 'tieline_redis_up', values: 1x19 stale}
    alert_rule_test:
      - {alertname: SiteMetricsMissing, eval_time: 4m, exp_alerts: []}
      - alertname: SiteMetricsMissing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering}
            exp_annotations:
              summary: "No gateway answers Prometheus, so the console is down and most system alerts are blind."
              runbook: docs/runbook.md#sitemetricsmissing
  - interval: 15s
    input_series:
      - {series: 'tieline_redis_up{instance="a"}', values: 1x19 0x20}
      - {series: 'tieline_redis_up{instance="b"}', values: 0x40}
    alert_rule_test:
      - {alertname: RedisDown, eval_time: 4m, exp_alerts: []}
      - alertname: RedisDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering}
            exp_annotations:
              summary: "No gateway can reach Redis. No signal or instruction is going out."
              runbook: docs/runbook.md#redisdown
  - interval: 15s
    input_series:
      - {series: 'tieline_inbox_served{worker="tags"}', values: 1x8 0 1x9 0x20}
    alert_rule_test:
      - {alertname: InboxUnserved, eval_time: 2m15s, exp_alerts: []}
      - alertname: InboxUnserved
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags has no healthy owner."
              runbook: docs/runbook.md#inboxunserved
  - interval: 15s
    input_series:
      - {series: 'tieline_healthy{worker="gateway"}', values: 0x40}
      - {series: 'tieline_redis_up', values: 0x19 1x20}
    alert_rule_test:
      - {alertname: GatewayUnhealthy, eval_time: 4m, exp_alerts: []}
      - alertname: GatewayUnhealthy
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering}
            exp_annotations:
              summary: "The gateway cannot use the database or its token file."
              runbook: docs/runbook.md#gatewayunhealthy
  - interval: 15s
    input_series:
      - {series: 'up{job="tieline",instance="tags:8400"}', values: 1x19 0x20}
      - {series: 'up{job="other",instance="b"}', values: 0x40}
    alert_rule_test:
      - {alertname: ProcessDown, eval_time: 6m, exp_alerts: []}
      - alertname: ProcessDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering, job: tieline, instance: "tags:8400"}
            exp_annotations:
              summary: "tags:8400 does not answer Prometheus."
              runbook: docs/runbook.md#processdown
  - interval: 15s
    input_series:
      - {series: 'tieline_inbox_standbys{worker="tags"}', values: 1x19 0x60}
      - {series: 'tieline_inbox_standbys{worker="history"}', values: 0x80}
    alert_rule_test:
      - {alertname: StandbyLost, eval_time: 12m, exp_alerts: []}
      - alertname: StandbyLost
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags had a standby in the last day, and has none now."
              runbook: docs/runbook.md#standbylost
  - interval: 15s
    input_series:
      - {series: 'tieline_redis_replicas', values: 2x19 1x40}
    alert_rule_test:
      - {alertname: ReplicaLost, eval_time: 8m, exp_alerts: []}
      - alertname: ReplicaLost
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering}
            exp_annotations:
              summary: "Redis has fewer replicas than it had in the last day. With none it refuses writes."
              runbook: docs/runbook.md#replicalost
  - interval: 15s
    input_series:
      - {series: 'tieline_lag_seconds{worker="tags",instance="owner"}', values: 10x19 11x20}
      - {series: 'tieline_owner{worker="tags",instance="owner"}', values: 1x40}
      - {series: 'tieline_lag_seconds{worker="tags",instance="former"}', values: 99x40}
      - {series: 'tieline_owner{worker="tags",instance="former"}', values: 0x40}
    alert_rule_test:
      - {alertname: InboxLagging, eval_time: 4m, exp_alerts: []}
      - alertname: InboxLagging
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags is over 10 seconds behind. From 15 it issues no instruction."
              runbook: docs/runbook.md#inboxlagging
  - interval: 15s
    input_series:
      - {series: 'tieline_pending_entries{worker="tags"}', values: 300x40}
      - {series: 'tieline_commit_seconds_count{worker="tags"}', values: 0+5x19 95x20}
      - {series: 'tieline_owner{worker="tags"}', values: 1x40}
    alert_rule_test:
      - {alertname: EntriesStuckPending, eval_time: 4m, exp_alerts: []}
      - alertname: EntriesStuckPending
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags has read entries and committed nothing for a minute."
              runbook: docs/runbook.md#entriesstuckpending
  - interval: 15s
    input_series:
      - {series: 'tieline_inbox_fill_ratio{worker="tags"}', values: 0.5x19 0.6x20}
    alert_rule_test:
      - {alertname: InboxFilling, eval_time: 4m, exp_alerts: []}
      - alertname: InboxFilling
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, worker: tags}
            exp_annotations:
              summary: "The inbox of tags is over half way to refusing input."
              runbook: docs/runbook.md#inboxfilling
  - interval: 15s
    input_series:
      - {series: 'tieline_commit_seconds_bucket{worker="tags",le="0.25"}', values: 0+100x39 3990+90x60}
      - {series: 'tieline_commit_seconds_bucket{worker="tags",le="0.5"}', values: 0+100x100}
      - {series: 'tieline_commit_seconds_bucket{worker="tags",le="+Inf"}', values: 0+100x100}
    alert_rule_test:
      - {alertname: CommitsSlow, eval_time: 9m, exp_alerts: []}
      - alertname: CommitsSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering, worker: tags}
            exp_annotations:
              summary: "One in a hundred commits of tags takes over 250 ms."
              runbook: docs/runbook.md#commitsslow
  - interval: 15s
    input_series:
      - {series: 'tieline_restarts_total{worker="tags"}', values: 0x9 2x9 3+1x20}
    alert_rule_test:
      - {alertname: StartingOverOften, eval_time: 4m, exp_alerts: []}
      - alertname: StartingOverOften
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags keeps dropping its memory and starting over from Redis."
              runbook: docs/runbook.md#startingoveroften
  - interval: 15s
    input_series:
      - {series: 'tieline_redis_memory_bytes{instance="a"}', values: 80x19 81x20}
      - {series: 'tieline_redis_memory_limit_bytes{instance="a"}', values: 100x40}
      - {series: 'tieline_redis_memory_bytes{instance="unlimited"}', values: 80x40}
      - {series: 'tieline_redis_memory_limit_bytes{instance="unlimited"}', values: 0x40}
    alert_rule_test:
      - {alertname: RedisMemoryHigh, eval_time: 4m, exp_alerts: []}
      - alertname: RedisMemoryHigh
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering}
            exp_annotations:
              summary: "Redis has used over 80% of its memory. At 100% it refuses input."
              runbook: docs/runbook.md#redismemoryhigh
  - interval: 15s
    input_series:
      - {series: 'tieline_reader_lag_seconds{stream="tags"}', values: 5x19 20+15x20}
    alert_rule_test:
      - {alertname: ReaderBehind, eval_time: 4m, exp_alerts: []}
      - alertname: ReaderBehind
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, stream: tags}
            exp_annotations:
              summary: "An outside reader is over a minute behind on out:tags."
              runbook: docs/runbook.md#readerbehind
  - interval: 15s
    input_series:
      - {series: 'tieline_dead_letters_total{worker="tags"}', values: 0x9 3x9 13+10x20}
    alert_rule_test:
      - {alertname: DeadLettersSurging, eval_time: 4m, exp_alerts: []}
      - alertname: DeadLettersSurging
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page, team: engineering, worker: tags}
            exp_annotations:
              summary: "tags refused over 20 entries in five minutes."
              runbook: docs/runbook.md#deadletterssurging
  - interval: 15s
    input_series:
      - {series: 'tieline_stored_dead_letters', values: 1x19 0x9 1x70}
    alert_rule_test:
      - {alertname: DeadLettersWaiting, eval_time: 16m, exp_alerts: []}
      - alertname: DeadLettersWaiting
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: ticket, team: engineering}
            exp_annotations:
              summary: "Dead letters have waited a quarter of an hour for a person."
              runbook: docs/runbook.md#deadletterswaiting
