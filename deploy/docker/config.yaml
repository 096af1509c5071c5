# The image's default. Mount your own over /etc/otel-statsd/config.yaml.
# Published ports do not reach a container's loopback, so the exposed ones listen on all of its interfaces.
receivers:
  statsd:
    endpoint: 0.0.0.0:8125
    aggregation_interval: 10s
    # A tag with endless values, such as a request id, overflows here and does not fill the memory.
    max_values_per_tag: 1000
    timer_histogram_mapping:
      - { statsd_type: timer, observer_type: histogram }
      - { statsd_type: histogram, observer_type: histogram }

exporters:
  prometheus:
    endpoint: 0.0.0.0:9464

extensions:
  health_check:
    endpoint: 0.0.0.0:13133
  # For `docker exec NAME otel-statsd top`, `tap` and `status`. It shows the lines that arrive, so it stays on loopback.
  inspect:
    endpoint: localhost:8127

service:
  extensions: [health_check, inspect]
  pipelines:
    metrics:
      receivers: [statsd]
      exporters: [prometheus]
