/** The pipeline that runs without `--config`. All of it stays on loopback. */
export const BUILT_IN_CONFIG = {
  receivers: {
    statsd: {
      endpoint: "localhost:8125",
      aggregation_interval: "5s",
      timer_histogram_mapping: [
        { statsd_type: "timer", observer_type: "histogram" },
        { statsd_type: "histogram", observer_type: "histogram" },
        { statsd_type: "distribution", observer_type: "histogram" },
      ],
    },
  },
  exporters: {
    prometheus: { endpoint: "localhost:9464" },
    debug: { verbosity: "basic" },
  },
  service: {
    pipelines: { metrics: { receivers: ["statsd"], exporters: ["prometheus", "debug"] } },
  },
};
