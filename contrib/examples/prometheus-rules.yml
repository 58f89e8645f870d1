# Prometheus alert rules for i3logger. They expect a scrape job named i3logger.
# Set the number of links in AlarmLinkDown, or delete that rule if no alarm operator connects.
groups:
- name: i3logger
  rules:
  - alert: LoggerDown
    expr: up{job="i3logger"} == 0
    labels: {severity: critical}
    annotations: {summary: "The node does not answer."}
  - alert: LoggerCannotStore
    expr: i3logger_can_store == 0
    labels: {severity: critical}
    annotations: {summary: "Events and alarms are being refused."}
  - alert: AlarmLinkDown
    expr: i3logger_cfats_links_up < 2
    labels: {severity: critical}
    annotations: {summary: "An alarm operator cannot report a fire on one of its circuits."}
  - alert: AlarmsRefused
    expr: increase(i3logger_cfats_refusals_total[10m]) > 0
    labels: {severity: critical}
    annotations: {summary: "An alarm operator got a negative Acknowledge."}
  - alert: RecorderDown
    expr: i3logger_recorder_up == 0
    labels: {severity: critical}
    annotations: {summary: "Calls are not being recorded."}
  - alert: LoggerBreak
    expr: i3logger_problem{kind="ledger_break"} == 1
    labels: {severity: critical}
    annotations: {summary: "The database was rolled back or altered. Run i3logger verify."}
  - alert: CertificateExpired
    expr: i3logger_valid_until_timestamp_seconds < time()
    labels: {severity: critical}
    annotations: {summary: "A certificate or revocation list has expired: {{ $labels.file }}."}
  - alert: LoggerBacklog
    expr: i3logger_oldest_waiting_seconds > 2
    labels: {severity: warning}
    annotations: {summary: "The database is slow, or CFATS records are waiting in the spool."}
  - alert: EventsRefused
    expr: increase(i3logger_events_refused_total[10m]) > 0
    labels: {severity: warning}
    annotations: {summary: "A sender's events are malformed."}
  - alert: LoggerDiskFilling
    expr: predict_linear(i3logger_disk_free_bytes[6h], 3 * 86400) < 0
    for: 1h
    labels: {severity: warning}
    annotations: {summary: "At this rate, the data folder's disk is full within three days."}
  # Every kind of problem that has no rule of its own above.
  - alert: LoggerProblem
    expr: i3logger_problem{kind!~"database|recorder_down|ledger_break"} == 1
    for: 1m
    labels: {severity: warning}
    annotations: {summary: "The node reports a problem: {{ $labels.kind }}. See /healthz."}
