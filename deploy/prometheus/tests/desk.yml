# Each alert is quiet at the first time, and fires at the second.
rule_files: [../alerts.yml]
evaluation_interval: 15s
tests:
  - interval: 15s
    input_series:
      - {series: 'tieline_signal_latency_seconds{worker="telemetry-0"}', values: 12x7 1x11 12x20}
    alert_rule_test:
      - {alertname: SignalsLate, eval_time: 2m, exp_alerts: []}
      - alertname: SignalsLate
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: ticket, team: desk, worker: telemetry-0}
            exp_annotations:
              summary: "Requests reach telemetry-0 over 10 seconds old."
              runbook: docs/runbook.md#signalslate
  - interval: 15s
    input_series:
      - {series: 'tieline_signal_staleness_seconds{worker="telemetry-0"}', values: 4x19 19+15x20}
    alert_rule_test:
      - {alertname: SignalsStale, eval_time: 4m, exp_alerts: []}
      - alertname: SignalsStale
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: desk, worker: telemetry-0}
            exp_annotations:
              summary: "A dynamic transfer on telemetry-0 is being held at a request over 20 seconds old."
              runbook: docs/runbook.md#signalsstale
  - interval: 15s
    input_series:
      - {series: 'tieline_flowgate_reading_age_seconds{flowgate="A"}', values: 0+15x40}
    alert_rule_test:
      - {alertname: FlowgateReadingStale, eval_time: 5m, exp_alerts: []}
      - alertname: FlowgateReadingStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: page, team: desk, flowgate: A}
            exp_annotations:
              summary: "A has had no good reading for five minutes."
              runbook: docs/runbook.md#flowgatereadingstale
  - interval: 15s
    input_series:
      - {series: 'tieline_flowgate_loading_ratio{flowgate="A"}', values: 1x19 1.01x20}
    alert_rule_test:
      - {alertname: FlowgateOverloaded, eval_time: 4m, exp_alerts: []}
      - alertname: FlowgateOverloaded
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: page, team: desk, flowgate: A}
            exp_annotations:
              summary: "A is over its limit."
              runbook: docs/runbook.md#flowgateoverloaded
  - interval: 15s
    input_series:
      - {series: 'tieline_flowgate_loading_ratio{flowgate="A"}', values: 1.01x47 0.99x11 1.01x70}
    alert_rule_test:
      - {alertname: FlowgateStaysOverloaded, eval_time: 16m, exp_alerts: []}
      - alertname: FlowgateStaysOverloaded
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: page, team: desk, flowgate: A}
            exp_annotations:
              summary: "A has been over its limit for longer than relief should take."
              runbook: docs/runbook.md#flowgatestaysoverloaded
  - interval: 15s
    input_series:
      - {series: 'tieline_unrelieved_mw{flowgate="A"}', values: 0x19 12x20}
    alert_rule_test:
      - {alertname: ReliefShort, eval_time: 4m, exp_alerts: []}
      - alertname: ReliefShort
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: page, team: desk, flowgate: A}
            exp_annotations:
              summary: "No plan finds all the relief that A needs."
              runbook: docs/runbook.md#reliefshort
  - interval: 15s
    input_series:
      - {series: 'tieline_emergency_tags_unanswered', values: 2x5 0x13 1x20}
    alert_rule_test:
      - {alertname: EmergencyTagUnanswered, eval_time: 3m, exp_alerts: []}
      - alertname: EmergencyTagUnanswered
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: page, team: desk}
            exp_annotations:
              summary: "An Emergency e-Tag has waited two minutes for its customer."
              runbook: docs/runbook.md#emergencytagunanswered
