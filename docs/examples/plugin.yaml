receivers:
  heartbeat:
    interval: 200ms
processors:
  prefix:
    text: shop.
exporters:
  names:
service:
  pipelines:
    metrics:
      receivers: [heartbeat]
      processors: [prefix]
      exporters: [names]
  telemetry:
    metrics:
      level: none
