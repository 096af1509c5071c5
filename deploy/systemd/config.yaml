# Install as /etc/otel-statsd/config.yaml. Set OTLP_ENDPOINT in /etc/otel-statsd/environment.
receivers:
  statsd:
    endpoint: localhost:8125
    aggregation_interval: 10s
    storage: file_storage
    max_values_per_tag: 1000
    timer_histogram_mapping:
      - { statsd_type: timer, observer_type: histogram }
      - { statsd_type: histogram, observer_type: histogram }

processors:
  resource_detection:
    detectors: [system]
    override: false
    system:
      hostname_sources: [os]
      resource_attributes:
        os.type: { enabled: false }

exporters:
  otlphttp:
    endpoint: ${env:OTLP_ENDPOINT:-http://localhost:4318}
    sending_queue:
      storage: file_storage

extensions:
  health_check:
  # For `otel-statsd status`, `top` and `tap`. Every user of this host can read the traffic here, unless you set a token.
  inspect:
    endpoint: localhost:8127
  file_storage:
    directory: ${env:STATE_DIRECTORY:-/var/lib/otel-statsd}

service:
  extensions: [health_check, inspect, file_storage]
  pipelines:
    metrics:
      receivers: [statsd]
      processors: [resource_detection]
      exporters: [otlphttp]
