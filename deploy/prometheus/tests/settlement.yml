# Each alert is quiet at the first time, and fires at the second.
rule_files: [../alerts.yml]
evaluation_interval: 1h
tests:
  - interval: 1h
    input_series:
      - {series: 'tieline_provisional_records', values: 4x119 2x300}
    alert_rule_test:
      - {alertname: RecordsStayProvisional, eval_time: 11d, exp_alerts: []}
      - alertname: RecordsStayProvisional
        eval_time: 16d
        exp_alerts:
          - exp_labels: {severity: ticket, team: settlement}
            exp_annotations:
              summary: "The count of provisional billing records has not fallen in ten days."
              runbook: docs/runbook.md#recordsstayprovisional
