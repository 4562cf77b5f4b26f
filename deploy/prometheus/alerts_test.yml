# promtool test rules alerts_test.yml. In each case one series must fire, beside a near miss that must not.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: a rollover warning fires at once, even one between two scrapes
    interval: 15s
    input_series:
      - {series: 'strutd_vehicle_rollover_level{instance="a", vehicle="held"}', values: 0 0 2 2 0x10}
      - {series: 'strutd_vehicle_rollover_level{instance="a", vehicle="brief"}', values: 0x14}
      - {series: 'strutd_vehicle_rollover_warnings_total{instance="a", vehicle="brief"}', values: 0 0 1x12}
      - {series: 'strutd_vehicle_rollover_level{instance="a", vehicle="caution"}', values: 1x14}
      - {series: 'strutd_events_total{instance="a", kind="rollover_warning"}', values: 0 0 2x12}
      - {series: 'strutd_vehicles_without_series{instance="a"}', values: 0x14}
      - {series: 'strutd_events_total{instance="b", kind="rollover_warning"}', values: 0 0 1x12}
      - {series: 'strutd_vehicles_without_series{instance="b"}', values: 9x14}
    alert_rule_test:
      - {alertname: StrutdRolloverWarning, eval_time: 15s}
      - alertname: StrutdRolloverWarning
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, vehicle: held}
            exp_annotations: {summary: held has a rollover warning.}
          - exp_labels: {severity: critical, vehicle: brief}
            exp_annotations: {summary: brief has a rollover warning.}
      - {alertname: StrutdRolloverWarning, eval_time: 3m}
      - alertname: StrutdRolloverWarningOnNode
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, instance: b, kind: rollover_warning}
            exp_annotations: {summary: A truck on b has a rollover warning; strutctl events names it.}

  - name: a truck is silent if it stopped or expired, not if it moved or never sent
    interval: 1m
    input_series:
      - {series: 'up{job="strutd", instance="a"}', values: 1x70}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="stopped"}', values: 1 1 0x68}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="expired"}', values: 1 1 stale}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="moved"}', values: 1 1 0x68}
      - {series: 'strutd_vehicle_up{instance="b", vehicle="moved"}', values: 0 0 1x68}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="spare"}', values: 0x70}
    alert_rule_test:
      - {alertname: StrutdTruckSilent, eval_time: 2m30s}
      - alertname: StrutdTruckSilent
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, vehicle: stopped}
            exp_annotations: {summary: "stopped has stopped sending, so nothing watches it for rollover."}
          - exp_labels: {severity: warning, vehicle: expired}
            exp_annotations: {summary: "expired has stopped sending, so nothing watches it for rollover."}
      - {alertname: StrutdTruckSilent, eval_time: 65m}

  - name: a dead node is one alert, not one for each truck
    interval: 1m
    input_series:
      - {series: 'up{job="strutd", instance="a"}', values: 1 1 0x5}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="truck"}', values: 1 1 stale}
    alert_rule_test:
      - {alertname: StrutdTruckSilent, eval_time: 5m}
      - alertname: StrutdDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: strutd, instance: a}
            exp_annotations: {summary: strutd on a does not answer.}

  - name: a sensor fault fires if it flickers, not for one bad reading
    interval: 15s
    input_series:
      - {series: 'strutd_vehicle_sensor_faults{instance="a", vehicle="loose"}', values: 0 1 0 1 0 1 0 1 0 1 0 1 0}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="loose"}', values: 1x12}
      - {series: 'strutd_vehicle_sensor_faults{instance="a", vehicle="once"}', values: 0x5 1 0x5}
      - {series: 'strutd_vehicle_up{instance="a", vehicle="once"}', values: 1x12}
    alert_rule_test:
      - alertname: StrutdSensorFault
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, vehicle: loose}
            exp_annotations: {summary: loose has a strut sensor whose readings are missing or impossible.}

  - name: drops fire as a share of the samples
    interval: 30s
    input_series:
      - {series: 'strutd_samples_total{instance="a", source="grpc"}', values: 0+10000x12}
      - {series: 'strutd_dropped_samples_total{instance="a", reason="late"}', values: 0+200x12}
      - {series: 'strutd_samples_total{instance="b", source="grpc"}', values: 0+10000x12}
      - {series: 'strutd_dropped_samples_total{instance="b", reason="late"}', values: 0+50x12}
      - {series: 'strutd_gateway_samples_total{instance="a", gateway="g", outcome="complete"}', values: 0+1000x12}
      - {series: 'strutd_gateway_samples_total{instance="a", gateway="g", outcome="lost"}', values: 0+50x12}
      - {series: 'strutd_gateway_samples_total{instance="a", gateway="h", outcome="complete"}', values: 0+1000x12}
      - {series: 'strutd_gateway_samples_total{instance="a", gateway="h", outcome="lost"}', values: 0+10x12}
      - {series: 'strutd_rejections_total{instance="a", reason="vehicles"}', values: 0+1x12}
      - {series: 'strutd_rejections_total{instance="b", reason="already_processed"}', values: 0+1x12}
    alert_rule_test:
      - alertname: StrutdDroppingSamples
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a drops over 1 % of its samples; check the senders' clocks.}
      - alertname: StrutdGatewayLosingSamples
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, gateway: g}
            exp_annotations: {summary: Gateway port g on a loses over 2 % of its samples.}
      - alertname: StrutdRefusingTrucks
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, reason: vehicles}
            exp_annotations: {summary: "a keeps refusing senders: vehicles."}

  - name: latency fires on the 99th percentile
    interval: 30s
    input_series:
      - {series: 'strutd_batch_latency_seconds_bucket{instance="a", le="0.025"}', values: 0+970x12}
      - {series: 'strutd_batch_latency_seconds_bucket{instance="a", le="0.1"}', values: 0+1000x12}
      - {series: 'strutd_batch_latency_seconds_bucket{instance="a", le="+Inf"}', values: 0+1000x12}
      - {series: 'strutd_batch_latency_seconds_bucket{instance="b", le="0.025"}', values: 0+995x12}
      - {series: 'strutd_batch_latency_seconds_bucket{instance="b", le="0.1"}', values: 0+1000x12}
      - {series: 'strutd_batch_latency_seconds_bucket{instance="b", le="+Inf"}', values: 0+1000x12}
    alert_rule_test:
      - alertname: StrutdHighLatency
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a takes over 25 ms for 1 % of its batches; add cores or a node.}

  - name: a failing store and a refused reload
    interval: 1m
    input_series:
      - {series: 'strutd_store_failing{instance="a"}', values: 1x3}
      - {series: 'strutd_store_failing{instance="b"}', values: 0x3}
      - {series: 'strutd_config_last_reload_successful{instance="a"}', values: 1x3}
      - {series: 'strutd_config_last_reload_successful{instance="b"}', values: 0x3}
    alert_rule_test:
      - alertname: StrutdStoreFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a cannot store events and cycles; check its disk or database.}
      - alertname: StrutdReloadFailed
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: b refused its new configuration; its log says why.}

  - name: outputs
    interval: 1m
    input_series:
      - {series: 'strutd_output_lag_seconds{instance="a", output="slow"}', values: 100 160 0 0}
      - {series: 'strutd_output_lag_seconds{instance="b", output="slow"}', values: 0 0 220 280}
      - {series: 'strutd_output_lag_seconds{instance="a", output="blip"}', values: 0 0 90 0}
      - {series: 'strutd_output_failing{instance="a", output="blip"}', values: 0 1 1 0}
      - {series: 'strutd_output_failing{instance="a", output="away"}', values: 1x3}
      - {series: 'strutd_output_refused_records_total{instance="a", output="picky"}', values: 0 0 1 1}
      - {series: 'strutd_output_gaps_total{instance="a", output="picky"}', values: 0x3}
      - {series: 'strutd_output_refused_records_total{instance="a", output="blip"}', values: 5x3}
      - {series: 'strutd_output_gaps_total{instance="a", output="blip"}', values: 0x3}
    alert_rule_test:
      - alertname: StrutdOutputBehind
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, output: slow}
            exp_annotations: {summary: Output slow fails or is over a minute behind; its records wait in the store.}
          - exp_labels: {severity: warning, output: away}
            exp_annotations: {summary: Output away fails or is over a minute behind; its records wait in the store.}
      - alertname: StrutdOutputLosingRecords
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, output: picky}
            exp_annotations: {summary: Output picky has left out records; the log says which and why.}
