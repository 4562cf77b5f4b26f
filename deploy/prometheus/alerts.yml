# These tell a dispatcher, seconds late. Warn the driver from the estimate stream or the result frames.
# A truck may appear on several nodes, so its series are combined by vehicle.
groups:
  - name: strutd-trucks
    rules:
      - alert: StrutdRolloverWarning
        # The counter catches a warning that came and went between two scrapes.
        expr: >
          max by (vehicle) (strutd_vehicle_rollover_level) >= 2
          or sum by (vehicle) (increase(strutd_vehicle_rollover_warnings_total[1m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.vehicle }} has a rollover warning."

      - alert: StrutdRolloverWarningOnNode
        # Stands in for the alert above where trucks exceed metrics.max_vehicles and have no series.
        expr: >
          increase(strutd_events_total{kind="rollover_warning"}[1m]) > 0
          and on (instance) strutd_vehicles_without_series > 0
        labels: {severity: critical}
        annotations:
          summary: "A truck on {{ $labels.instance }} has a rollover warning; strutctl events names it."

      - alert: StrutdTruckSilent
        # A truck that has been parked for an hour no longer counts. With no node up, StrutdDown says it all.
        expr: >
          (
            max by (vehicle) (max_over_time(strutd_vehicle_up[1h])) == 1
            unless max by (vehicle) (strutd_vehicle_up) == 1
          )
          and on () max(up{job="strutd"}) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.vehicle }} has stopped sending, so nothing watches it for rollover."

      - alert: StrutdSensorFault
        # A loose connector comes and goes, so this takes the share of the time.
        expr: >
          max by (vehicle) (
            avg_over_time(strutd_vehicle_sensor_faults[2m]) > 0.25 and strutd_vehicle_up == 1
          )
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.vehicle }} has a strut sensor whose readings are missing or impossible."

  - name: strutd-nodes
    rules:
      - alert: StrutdDown
        expr: up{job="strutd"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "strutd on {{ $labels.instance }} does not answer."

      - alert: StrutdDroppingSamples
        expr: >
          sum by (instance) (rate(strutd_dropped_samples_total[2m]))
          / sum by (instance) (rate(strutd_samples_total[2m])) > 0.01
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops over 1 % of its samples; check the senders' clocks."

      - alert: StrutdGatewayLosingSamples
        expr: >
          sum by (instance, gateway) (rate(strutd_gateway_samples_total{outcome=~"lost|incomplete"}[2m]))
          / sum by (instance, gateway) (rate(strutd_gateway_samples_total[2m])) > 0.02
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "Gateway port {{ $labels.gateway }} on {{ $labels.instance }} loses over 2 % of its samples."

      - alert: StrutdRefusingTrucks
        expr: >
          sum by (instance, reason) (
            rate(strutd_rejections_total{reason=~"vehicles|streams|invalid_batch|unknown_profile"}[2m])
          ) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing senders: {{ $labels.reason }}."

      - alert: StrutdHighLatency
        expr: >
          histogram_quantile(0.99, sum by (instance, le) (rate(strutd_batch_latency_seconds_bucket[2m]))) > 0.025
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 25 ms for 1 % of its batches; add cores or a node."

      - alert: StrutdStoreFailing
        expr: strutd_store_failing == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot store events and cycles; check its disk or database."

      - alert: StrutdReloadFailed
        expr: strutd_config_last_reload_successful == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its new configuration; its log says why."

  # Nodes that share a database take turns at a failing output, so these combine the nodes.
  - name: strutd-outputs
    rules:
      - alert: StrutdOutputBehind
        expr: max by (output) (strutd_output_lag_seconds) > 60 or max by (output) (strutd_output_failing) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Output {{ $labels.output }} fails or is over a minute behind; its records wait in the store."

      - alert: StrutdOutputLosingRecords
        expr: >
          sum by (output) (increase(strutd_output_refused_records_total[15m]) + increase(strutd_output_gaps_total[15m]))
          > 0
        labels: {severity: warning}
        annotations:
          summary: "Output {{ $labels.output }} has left out records; the log says which and why."
