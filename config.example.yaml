# yaml-language-server: $schema=./config.schema.json
#
# Check it:  otel-statsd validate --config config.example.yaml
# Run it:    otel-statsd --config config.example.yaml
# docs/start.md is the introduction, docs/configuration.md explains the format, and docs/reference.md lists every key.

# A component is named `type` or `type/name`. It runs only if `service` lists it.
receivers:
  statsd:
    # Use 0.0.0.0:8125 to receive from other hosts and containers.
    # ${env:NAME:-default} reads an environment variable.
    endpoint: ${env:STATSD_ENDPOINT:-localhost:8125}
    # How often the totals are flushed to the exporters. The default is 60s.
    aggregation_interval: 10s
    # An id in a tag would make a new series for every line. Beyond this many values, a line loses that one tag.
    max_values_per_tag: 1000
    # By default each timing is passed on as its own gauge point. A histogram gives percentiles for far less data.
    timer_histogram_mapping:
      - statsd_type: timer # |ms
        observer_type: histogram
      - statsd_type: histogram # |h, and |d unless distribution is listed too
        observer_type: histogram

processors:
  # Says where the metrics come from.
  resource:
    attributes:
      - key: deployment.environment.name
        value: ${env:ENVIRONMENT:-development}
        action: upsert

exporters:
  # Serves /metrics for Prometheus to scrape.
  prometheus:
    endpoint: ${env:PROMETHEUS_ENDPOINT:-localhost:9464}

  # Logs one line for each flush; `verbosity: detailed` shows every point.
  debug:
    verbosity: basic

  # The next three do nothing until you add them to the pipeline's exporters below.

  # A Collector or a vendor, over OTLP/gRPC.
  otlp:
    endpoint: localhost:4317
    tls:
      insecure: true

  # The same over OTLP/HTTP. print-config and the logs hide header values.
  otlphttp:
    endpoint: http://localhost:4318
    headers:
      authorization: Bearer ${env:OTLP_TOKEN:-change-me}

  # CloudWatch, with credentials from the AWS SDK's usual places.
  awsemf:
    region: ${env:AWS_REGION:-us-west-2}
    namespace: StatsD
    log_group_name: /metrics/statsd

extensions:
  # Answers 200 once the agent is ready.
  health_check:
    endpoint: ${env:HEALTH_ENDPOINT:-localhost:13133}

  # Serves a page that shows what arrives and from whom. Commands such as `otel-statsd top` need it too.
  # Every user of this host can read the traffic there, unless you set a token.
  inspect:
    endpoint: ${env:INSPECT_ENDPOINT:-localhost:8127}

service:
  extensions: [health_check, inspect]
  pipelines:
    # Add more as metrics/name. Pipelines may share receivers and exporters.
    metrics:
      receivers: [statsd]
      processors: [resource]
      exporters: [prometheus, debug]
  # The agent's own logs go to stderr, and its own metrics are at localhost:8888/metrics.
  telemetry:
    logs:
      level: info
