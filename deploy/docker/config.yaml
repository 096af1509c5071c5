# The image's default. Mount your own over /etc/otel-statsd/config.yaml.
# Published ports do not reach a container's loopback, so everything listens on all of its interfaces.
receivers:
  statsd:
    endpoint: 0.0.0.0:8125
    aggregation_interval: 10s
    timer_histogram_mapping:
      - { statsd_type: timer, observer_type: histogram }
      - { statsd_type: histogram, observer_type: histogram }

exporters:
  prometheus:
    endpoint: 0.0.0.0:9464

extensions:
  health_check:
    endpoint: 0.0.0.0:13133

service:
  extensions: [health_check]
  pipelines:
    metrics:
      receivers: [statsd]
      exporters: [prometheus]
