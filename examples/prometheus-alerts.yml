# For a monitor that is scraped at its --listen address as the job "pkisn-monitor", and a log as
# "pkisn-log".
groups:
  - name: pkisn
    rules:
      - alert: PkisnUnknownEntry
        expr: time() - pkisn_last_unknown_seconds < 86400
        labels: {severity: page}
        annotations:
          summary: The CA's key signed something that its records lack. See stolen-ca-key.md.
      - alert: PkisnDown
        expr: up{job=~"pkisn-(log|monitor)"} == 0 or absent(up{job="pkisn-monitor"})
        for: 5m
        labels: {severity: page}
        annotations:
          summary: A log or monitor does not answer. A monitor also stops when the log misbehaves.
      - alert: PkisnFailing
        expr: pkisn_healthy == 0
        for: 10m
        labels: {severity: page}
        annotations:
          summary: A log cannot write, or a monitor cannot follow the log or read the CA's records.
      - alert: PkisnUpdateLate
        expr: time() - pkisn_last_update_seconds > 13 * 3600
        labels: {severity: page}
        annotations:
          summary: The log's last update is over 13 hours old. Clients refuse it after 24.
      - alert: PkisnNoWriter
        expr: max(pkisn_writer) == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: No node of the log takes writes.
      - alert: PkisnNotCosigned
        expr: time() - pkisn_last_cosignature_seconds{job="pkisn-monitor"} > 900
        labels: {severity: page}
        annotations:
          summary: A witness has cosigned nothing for 15 minutes, so entries could be dated back that far.
