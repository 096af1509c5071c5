/** From AWS's documentation of the StatsD receiver. */
export const AWS_EXAMPLE = `receivers:
  statsd:
    endpoint: 0.0.0.0:8125
    aggregation_interval: 60s
    enable_metric_type: false
    timer_histogram_mapping:
      - statsd_type: "histogram"
        observer_type: "gauge"
      - statsd_type: "timer"
        observer_type: "gauge"
exporters:
  awsemf:
    namespace: ECS/AWSOTel/Application
    log_group_name: '/aws/ecs/application/metrics'
    region: 'us-west-2'
service:
  pipelines:
    metrics:
      receivers: [statsd]
      exporters: [awsemf]
`;
