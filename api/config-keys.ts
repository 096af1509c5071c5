/** The keys of a config. `npm run generate` writes this file from the components' schemas. */
// biome-ignore-all format: The generator lays this file out.
import type { Block, List } from "./config-shape.ts";

export interface StatsdReceiverTls {
  /** PEM file of the authorities that a client trusts instead of the usual ones. */
  readonly ca_file?: unknown;
  /** The same as `ca_file`, inline. */
  readonly ca_pem?: unknown;
  /** Trust Node's own authorities as well. */
  readonly include_system_ca_certs_pool?: unknown;
  /** PEM file of the certificate chain to present. */
  readonly cert_file?: unknown;
  /** The same as `cert_file`, inline. */
  readonly cert_pem?: unknown;
  /** PEM file of the certificate's private key. */
  readonly key_file?: unknown;
  /** The same as `key_file`, inline. */
  readonly key_pem?: unknown;
  /** The oldest TLS version to accept. */
  readonly min_version?: unknown;
  /** The newest TLS version to accept. */
  readonly max_version?: unknown;
  /** The suites allowed up to TLS 1.2. */
  readonly cipher_suites?: unknown;
  /** Only `false` is supported. */
  readonly include_insecure_cipher_suites?: unknown;
  /** The key exchanges allowed, best first. */
  readonly curve_preferences?: unknown;
  /** No effect: certificates are read again on SIGHUP, and whenever they change with --watch. */
  readonly reload_interval?: unknown;
  /** Not supported: give the private key with key_file or key_pem. */
  readonly tpm?: unknown;
  /** PEM file of authorities. Clients must then show a certificate. */
  readonly client_ca_file?: unknown;
  /** No effect: certificates are read again on SIGHUP, and whenever they change with --watch. */
  readonly client_ca_file_reload?: unknown;
}

export interface StatsdReceiverIdle {
  /** `zero` exports 0. */
  readonly counters?: unknown;
  /** `repeat` exports the last value, also of `as: updown`. */
  readonly gauges?: unknown;
  /** `zero` exports 0. */
  readonly sets?: unknown;
}

export interface StatsdReceiverTimerHistogramMappingItemHistogramExplicitBucketsItem {
  /** An unanchored RE2 expression on the name as sent. */
  readonly matcher_pattern?: unknown;
  /** Inclusive upper bounds. */
  readonly buckets?: unknown;
}

export interface StatsdReceiverTimerHistogramMappingItemHistogram {
  /** The most buckets on each side of an exponential histogram. The default is 160. */
  readonly max_size?: unknown;
  /** Fixed buckets for the names that match. The first match wins; other names stay exponential. */
  readonly explicit_buckets?: List<Block<StatsdReceiverTimerHistogramMappingItemHistogramExplicitBucketsItem>>;
  /** Not supported: write explicit_buckets: [{matcher_pattern: ".*", buckets: [1, 2]}]. */
  readonly explicit?: unknown;
}

export interface StatsdReceiverTimerHistogramMappingItemSummary {
  /** The default is 0, 10, 50, 90, 95 and 100. */
  readonly percentiles?: unknown;
}

export interface StatsdReceiverTimerHistogramMappingItemAggregates {
  /** Each becomes a metric with that suffix. The default is `max`, `median`, `avg` and `count`. */
  readonly statistics?: unknown;
  /** Each becomes a metric such as `.95percentile`. The default is 95. */
  readonly percentiles?: unknown;
  /** `rate` makes `.count` a gauge of samples a second, as the Datadog Agent's is. The default is `counter`. */
  readonly count_as?: unknown;
}

export interface StatsdReceiverTimerHistogramMappingItem {
  /** `timer` or `timing` is `ms`. `histogram` is `h`, and `d` too unless `distribution` is listed. */
  readonly statsd_type?: unknown;
  /** `gauge` passes every sample on as a point; `aggregates` makes a metric of each statistic; `disabled` drops the type. */
  readonly observer_type?: unknown;
  /** For `observer_type: histogram`. */
  readonly histogram?: Block<StatsdReceiverTimerHistogramMappingItemHistogram>;
  /** For `observer_type: summary`. */
  readonly summary?: Block<StatsdReceiverTimerHistogramMappingItemSummary>;
  /** For `observer_type: aggregates`. */
  readonly aggregates?: Block<StatsdReceiverTimerHistogramMappingItemAggregates>;
}

export interface StatsdReceiverMappingsItemHistogramOptions {
  /** Upper bounds, in seconds for timers. */
  readonly buckets?: unknown;
  /** No effect: mapped histograms have explicit buckets. */
  readonly native_histogram_bucket_factor?: unknown;
  /** No effect: mapped histograms have explicit buckets. */
  readonly native_histogram_max_buckets?: unknown;
}

export interface StatsdReceiverMappingsItemSummaryOptionsQuantilesItem {
  /** From 0 to 1. */
  readonly quantile?: unknown;
  /** Not needed: quantiles are exact, or within 1% beyond `max_exact_samples`. */
  readonly error?: unknown;
}

export interface StatsdReceiverMappingsItemSummaryOptions {
  /** The quantiles to report. */
  readonly quantiles?: List<Block<StatsdReceiverMappingsItemSummaryOptionsQuantilesItem>>;
  /** No effect: quantiles cover one aggregation_interval. */
  readonly max_age?: unknown;
  /** No effect: quantiles cover one aggregation_interval. */
  readonly age_buckets?: unknown;
  /** No effect: quantiles cover one aggregation_interval. */
  readonly buf_cap?: unknown;
}

export interface StatsdReceiverMappingsItem {
  /** A glob of dot-separated segments, or an RE2 expression, on the name as sent. */
  readonly match?: unknown;
  /** The new name, which only `style: otel` may leave out. `${1}` is the first capture; in a Collector config write `$${1}`. */
  readonly name?: unknown;
  /** Attributes to add. Their values may use captures. */
  readonly labels?: unknown;
  /** A tag on the line wins over a label of the same key. */
  readonly honor_labels?: unknown;
  /** The metric's description. */
  readonly help?: unknown;
  /** `drop` discards the lines that match. */
  readonly action?: unknown;
  /** Match this type only. `observer` (once `timer`) is `ms`, `h` and `d`. */
  readonly match_metric_type?: unknown;
  /** Multiplies every value, after timers have been turned into seconds. */
  readonly scale?: unknown;
  /** Takes the line for this type. `cumulative` is a running total, and `updown` a counter that also falls. */
  readonly as?: unknown;
  /** The metric's unit after `scale`, such as `ms` or `By`. It converts nothing. */
  readonly unit?: unknown;
  /** Which of an interval's values a gauge reports. The default is `last`. */
  readonly gauge_value?: unknown;
  /** The default, `statsd_exporter`, escapes names and turns timers into seconds. `otel` keeps names and values as they are, and observes timers as `timer_histogram_mapping` says. */
  readonly style?: unknown;
  /** How `match` is read. The default is `glob`. */
  readonly match_type?: unknown;
  /** What timers, histograms and distributions become. The default is `summary`. */
  readonly observer_type?: unknown;
  /** For `observer_type: histogram`. */
  readonly histogram_options?: Block<StatsdReceiverMappingsItemHistogramOptions>;
  /** For `observer_type: summary`. */
  readonly summary_options?: Block<StatsdReceiverMappingsItemSummaryOptions>;
  /** Replaces `series_ttl` and `metric_expiration`. 0 is the same as none. */
  readonly ttl?: unknown;
  /** The old spelling of `observer_type`. */
  readonly timer_type?: unknown;
  /** The old spelling of `histogram_options.buckets`. */
  readonly buckets?: unknown;
  /** The old spelling of `summary_options.quantiles`. */
  readonly quantiles?: List<Block<StatsdReceiverMappingsItemSummaryOptionsQuantilesItem>>;
}

export interface StatsdReceiverMappingDefaults {
  /** The default, `statsd_exporter`, escapes names and turns timers into seconds. `otel` keeps names and values as they are, and observes timers as `timer_histogram_mapping` says. */
  readonly style?: unknown;
  /** How `match` is read. The default is `glob`. */
  readonly match_type?: unknown;
  /** What timers, histograms and distributions become. The default is `summary`. */
  readonly observer_type?: unknown;
  /** For `observer_type: histogram`. */
  readonly histogram_options?: Block<StatsdReceiverMappingsItemHistogramOptions>;
  /** For `observer_type: summary`. */
  readonly summary_options?: Block<StatsdReceiverMappingsItemSummaryOptions>;
  /** Replaces `series_ttl` and `metric_expiration`. 0 is the same as none. */
  readonly ttl?: unknown;
  /** The old spelling of `observer_type`. */
  readonly timer_type?: unknown;
  /** The old spelling of `histogram_options.buckets`. */
  readonly buckets?: unknown;
  /** The old spelling of `summary_options.quantiles`. */
  readonly quantiles?: List<Block<StatsdReceiverMappingsItemSummaryOptionsQuantilesItem>>;
  /** A literal segment beats `*`, whatever the rules' order. */
  readonly glob_disable_ordering?: unknown;
}

export interface StatsdReceiverRelayItem {
  /** The `host:port` of the server that gets the lines. */
  readonly endpoint?: unknown;
  /** Several servers, of which each line goes to one, chosen by a hash of the metric's name. */
  readonly endpoints?: unknown;
  /** How the lines are sent. */
  readonly transport?: unknown;
  /** The types to relay. Unset: every line. */
  readonly types?: unknown;
  /** With `copy` the lines are aggregated here too, and with `move` they are not. */
  readonly mode?: unknown;
  /** Lines are packed into datagrams of up to this many bytes. A longer line goes alone. */
  readonly max_packet_size?: unknown;
}

export interface StatsdReceiver {
  /** `host:port`, by default `localhost:8125`; or a path, by default `/var/run/statsd-receiver.sock`. */
  readonly endpoint?: unknown;
  /** `unix` is a stream; `unixgram` takes datagrams. */
  readonly transport?: unknown;
  /** TLS for the `tcp` transports. */
  readonly tls?: Block<StatsdReceiverTls>;
  /** The mode of a Unix socket's file. */
  readonly socket_permissions?: unknown;
  /** The receive buffer to ask for, in bytes, for datagram sockets. 0 asks for 4 MiB. */
  readonly socket_buffer_size?: unknown;
  /** How datagrams are read: in batches through libc (Linux), or by `node:dgram`. `auto` prefers the first. */
  readonly reader?: unknown;
  /** The most open connections. Further ones are closed at once. */
  readonly max_connections?: unknown;
  /** Lets a new agent start beside the old one, for an upgrade without a gap. Both must set it. Linux only. */
  readonly reuse_port?: unknown;
  /** No effect: a receiver dials nobody. */
  readonly dialer?: unknown;
  /** The time between flushes. */
  readonly aggregation_interval?: unknown;
  /** Ends intervals on multiples of `aggregation_interval` by the clock, and stamps them so. */
  readonly align_flushes?: unknown;
  /** Whether `+2` and `-1` change a gauge or set it. Datadog clients mean `absolute`. */
  readonly signed_gauges?: unknown;
  /** What a series exports for an interval without lines, until it is forgotten. */
  readonly idle?: Block<StatsdReceiverIdle>;
  /** When an idle series is forgotten; never in under two intervals. The default is 10m. */
  readonly series_ttl?: unknown;
  /** When an idle gauge's value is forgotten. The default is `series_ttl` if that is set, and otherwise 24h. */
  readonly gauge_ttl?: unknown;
  /** The instrumentation scope, and so CloudWatch's `OTelLib`. */
  readonly scope_name?: unknown;
  /** A `file_storage` extension that keeps gauge values across a clean restart. */
  readonly storage?: unknown;
  /** The most series. Beyond it, lines fold into overflow series. */
  readonly max_series?: unknown;
  /** The most series of one metric. */
  readonly max_series_per_metric?: unknown;
  /** The most distinct values of one tag within a metric. Further values lose that tag alone. 0 means no limit. */
  readonly max_values_per_tag?: unknown;
  /** A summary is exact up to this many samples an interval, then within 1%. */
  readonly max_exact_samples?: unknown;
  /** A set is exact up to this many members an interval, then within 2%. */
  readonly max_set_members?: unknown;
  /** The most frequent texts that a dictionary or a string count reports. */
  readonly max_text_values?: unknown;
  /** Samples observed as `gauge` are handed on early at this number. */
  readonly max_buffered_samples?: unknown;
  /** What timers, histograms and distributions become. A type that is not listed is observed as `gauge`. */
  readonly timer_histogram_mapping?: List<Block<StatsdReceiverTimerHistogramMappingItem>>;
  /** The unit that clients send `ms` lines in. It becomes those metrics' unit, and converts nothing. */
  readonly timer_unit?: unknown;
  /** `int` rounds each flush and carries the remainder; `stochastic_int` rounds at random; `float` does not. */
  readonly counter_type?: unknown;
  /** Mark counters as monotonic, and refuse lines that would lower them. */
  readonly is_monotonic_counter?: unknown;
  /** Add the attribute `metric_type`. */
  readonly enable_metric_type?: unknown;
  /** Keep tags without a value, as `""`. `false` drops such tags. */
  readonly enable_simple_tags?: unknown;
  /** Turns on these servers' ambiguous forms. */
  readonly dialects?: unknown;
  /** The most tags on a line. */
  readonly max_tags?: unknown;
  /** A file of mapping rules, such as statsd_exporter's. */
  readonly mapping_file?: unknown;
  /** The same rules, inline. They come before the file's. */
  readonly mappings?: List<Block<StatsdReceiverMappingsItem>>;
  /** A mapping file's `defaults`, inline. They win over the file's. */
  readonly mapping_defaults?: Block<StatsdReceiverMappingDefaults>;
  /** What becomes of metrics that no rule matches. `statsd_exporter` names and converts them as it does. */
  readonly unmapped?: unknown;
  /** Text to put before every name, after mapping. Include the dot. */
  readonly prefix?: unknown;
  /** Tags to remove before aggregation, which merges their series. */
  readonly drop_tags?: unknown;
  /** The only tags to keep. */
  readonly keep_tags?: unknown;
  /** Keep each sender IP apart, as a resource with `client.address`. */
  readonly enable_ip_only_aggregation?: unknown;
  /** Keep no sender IPs apart, whatever `enable_ip_only_aggregation` and `origin_detection` say. */
  readonly ignore_host?: unknown;
  /** Keep each sending pod or container apart, as a resource. Failing that, each sender IP. */
  readonly origin_detection?: unknown;
  /** With `origin_detection`: where the processes that send on a Unix socket are looked up. */
  readonly proc_root?: unknown;
  /** With `origin_detection`: where the host's cgroups are mounted, for clients that send an inode. */
  readonly cgroup_root?: unknown;
  /** The longest line, in bytes. */
  readonly max_line_length?: unknown;
  /** The size of the cache that lets known lines skip the parser. */
  readonly max_cache_mib?: unknown;
  /** Other StatsD servers that get the lines as they arrived. */
  readonly relay?: List<Block<StatsdReceiverRelayItem>>;
}

export interface Receivers {
  readonly statsd?: Block<StatsdReceiver>;
  readonly [id: `statsd/${string}`]: Block<StatsdReceiver>;
  readonly [key: string]: unknown;
}

export interface BatchProcessor {
  /** How long a point may wait. 0 sends at once. */
  readonly timeout?: unknown;
  /** Sends once this many points wait. 0 sends at once. */
  readonly send_batch_size?: unknown;
  /** Splits a batch of more points. 0 means no limit. */
  readonly send_batch_max_size?: unknown;
  /** No effect: StatsD lines carry no request metadata. */
  readonly metadata_keys?: unknown;
  /** No effect: StatsD lines carry no request metadata. */
  readonly metadata_cardinality_limit?: unknown;
}

export interface MemoryLimiterProcessor {
  /** How often memory is measured. */
  readonly check_interval?: unknown;
  /** The hard limit, on top of the 50 MiB that the runtime takes. */
  readonly limit_mib?: unknown;
  /** How far below `limit_mib` the soft limit lies. 0 means 20% of the limit. */
  readonly spike_limit_mib?: unknown;
  /** The hard limit as a share of the container's or the host's memory. `limit_mib` wins over it. */
  readonly limit_percentage?: unknown;
  /** How far below `limit_percentage` the soft limit lies. 0 means 20% of the limit. */
  readonly spike_limit_percentage?: unknown;
  /** The shortest time between forced garbage collections above the soft limit. */
  readonly min_gc_interval_when_soft_limited?: unknown;
  /** The same above the hard limit. */
  readonly min_gc_interval_when_hard_limited?: unknown;
  /** The time to which that interval grows while collections do not help. */
  readonly max_gc_interval_when_soft_limited?: unknown;
  /** The same above the hard limit. */
  readonly max_gc_interval_when_hard_limited?: unknown;
  /** No effect: it tunes Go's runtime. */
  readonly garbage_collector?: unknown;
}

export interface ResourceProcessorAttributesItem {
  /** One of `insert`, `update`, `upsert`, `delete`, `hash`, `extract`, `convert`, in any case. */
  readonly action?: unknown;
  /** The attribute to act on. */
  readonly key?: unknown;
  /** The value to set. */
  readonly value?: unknown;
  /** Takes the value from this attribute. */
  readonly from_attribute?: unknown;
  /** `client.address` takes the value from the sender's address. */
  readonly from_context?: unknown;
  /** The value to set when the source has none. */
  readonly default_value?: unknown;
  /** For `delete` and `hash`, the keys to act on. For `extract`, named groups that become attributes. */
  readonly pattern?: unknown;
  /** The type that `convert` makes. */
  readonly converted_type?: unknown;
}

export interface ResourceProcessor {
  /** What to do to the resource's attributes, in order. */
  readonly attributes?: List<Block<ResourceProcessorAttributesItem>>;
}

export interface AttributesProcessorIncludeResourcesItem {
  /** The resource attribute. */
  readonly key?: unknown;
  /** Its value. Without one, any value matches. */
  readonly value?: unknown;
}

export interface AttributesProcessorInclude {
  /** Whether names and values are compared whole, or are unanchored regular expressions. */
  readonly match_type?: unknown;
  /** Matches a metric that has any of these names. */
  readonly metric_names?: unknown;
  /** No effect: match results are always cached. */
  readonly regexp?: unknown;
  /** Matches a resource that has all of these attributes. */
  readonly resources?: List<Block<AttributesProcessorIncludeResourcesItem>>;
  /** Not supported: metrics are matched by metric_names and resources alone. */
  readonly attributes?: unknown;
  /** Not supported: metrics are matched by metric_names and resources alone. */
  readonly libraries?: unknown;
  /** No effect: only metrics are processed here. */
  readonly services?: unknown;
  /** No effect: only metrics are processed here. */
  readonly span_names?: unknown;
  /** No effect: only metrics are processed here. */
  readonly span_kinds?: unknown;
  /** No effect: only metrics are processed here. */
  readonly log_bodies?: unknown;
  /** No effect: only metrics are processed here. */
  readonly log_severity_texts?: unknown;
  /** No effect: only metrics are processed here. */
  readonly log_severity_number?: unknown;
}

export interface AttributesProcessor {
  /** What to do to each point's attributes, in order. */
  readonly actions?: List<Block<ResourceProcessorAttributesItem>>;
  /** Acts only on the metrics that match. */
  readonly include?: Block<AttributesProcessorInclude>;
  /** Leaves the metrics that match alone. */
  readonly exclude?: Block<AttributesProcessorInclude>;
}

export interface FilterProcessorMetricConditionsItem {
  /** The context of the paths that name none. */
  readonly context?: unknown;
  /** OTTL conditions. Any true one drops. */
  readonly conditions?: unknown;
  /** What a failure on a point does: `ignore`, the default, logs it and goes on, `silent` only goes on, and `propagate` drops the point. */
  readonly error_mode?: unknown;
}

export interface FilterProcessorMetricsInclude {
  /** Whether names and values are compared whole, or are unanchored regular expressions. */
  readonly match_type?: unknown;
  /** Matches a metric that has any of these names. */
  readonly metric_names?: unknown;
  /** No effect: match results are always cached. */
  readonly regexp?: unknown;
  /** Matches a resource that has all of these attributes. */
  readonly resource_attributes?: List<Block<AttributesProcessorIncludeResourcesItem>>;
  /** Not supported: write the expressions as OTTL in metric_conditions. */
  readonly expressions?: unknown;
}

export interface FilterProcessorMetrics {
  /** Keeps only what matches. */
  readonly include?: Block<FilterProcessorMetricsInclude>;
  /** Drops what matches. */
  readonly exclude?: Block<FilterProcessorMetricsInclude>;
  /** OTTL conditions in the resource context. Any true one drops. */
  readonly resource?: unknown;
  /** OTTL conditions in the metric context. Any true one drops. */
  readonly metric?: unknown;
  /** OTTL conditions in the datapoint context. Any true one drops. */
  readonly datapoint?: unknown;
  /** No effect: match results are always cached. */
  readonly regexp?: unknown;
}

export interface FilterProcessor {
  /** What a failure on a point does: `ignore`, the default, logs it and goes on, `silent` only goes on, and `propagate` drops the point. */
  readonly error_mode?: unknown;
  /** OTTL conditions whose paths name their context, or groups of conditions. Any true one drops. */
  readonly metric_conditions?: List<Block<FilterProcessorMetricConditionsItem>>;
  /** The older forms: `include` and `exclude`, or lists of conditions by context. */
  readonly metrics?: Block<FilterProcessorMetrics>;
  /** No effect: only metrics are processed here. */
  readonly spans?: unknown;
  /** No effect: only metrics are processed here. */
  readonly traces?: unknown;
  /** No effect: only metrics are processed here. */
  readonly logs?: unknown;
  /** No effect: only metrics are processed here. */
  readonly profiles?: unknown;
  /** No effect: only metrics are processed here. */
  readonly trace_conditions?: unknown;
  /** No effect: only metrics are processed here. */
  readonly log_conditions?: unknown;
  /** No effect: only metrics are processed here. */
  readonly profile_conditions?: unknown;
}

export interface K8sAttributesProcessorFilterFieldsItem {
  /** The key to test. */
  readonly key?: unknown;
  /** The value to compare with. */
  readonly value?: unknown;
  /** The test. */
  readonly op?: unknown;
}

export interface K8sAttributesProcessorFilter {
  /** Watches only this node's pods. */
  readonly node?: unknown;
  /** The variable that holds the node's name. It wins over `node`. */
  readonly node_from_env_var?: unknown;
  /** Watches only this namespace. */
  readonly namespace?: unknown;
  /** Watches only pods whose fields pass these tests. */
  readonly fields?: List<Block<K8sAttributesProcessorFilterFieldsItem>>;
  /** Watches only pods whose labels pass these tests. */
  readonly labels?: List<Block<K8sAttributesProcessorFilterFieldsItem>>;
}

export interface K8sAttributesProcessorPodAssociationItemSourcesItem {
  /** The sender itself, or an attribute of the resource. */
  readonly from?: unknown;
  /** The attribute's key. */
  readonly name?: unknown;
}

export interface K8sAttributesProcessorPodAssociationItem {
  /** What must all be equal to the pod's. */
  readonly sources?: List<Block<K8sAttributesProcessorPodAssociationItemSourcesItem>>;
}

export interface K8sAttributesProcessorExcludePodsItem {
  /** A regular expression for the pod's name. */
  readonly name?: unknown;
}

export interface K8sAttributesProcessorExclude {
  /** The pods to leave alone. */
  readonly pods?: List<Block<K8sAttributesProcessorExcludePodsItem>>;
}

export interface K8sAttributesProcessorExtractLabelsItem {
  /** The attribute, such as `k8s.pod.label.<key>` if unset. With `key_regex`, `$$1` is the first group. */
  readonly tag_name?: unknown;
  /** The key to take. */
  readonly key?: unknown;
  /** Takes every key that this matches in full. */
  readonly key_regex?: unknown;
  /** The object to read. Each kind needs `list` and `watch` in the role. */
  readonly from?: unknown;
  /** Not supported: extract the whole value, and cut it with the transform processor. */
  readonly regex?: unknown;
}

export interface K8sAttributesProcessorExtract {
  /** The attributes to set. Empty means the pod, its namespace, node, Deployment and image. */
  readonly metadata?: unknown;
  /** The labels to set as attributes. */
  readonly labels?: List<Block<K8sAttributesProcessorExtractLabelsItem>>;
  /** The annotations to set as attributes. */
  readonly annotations?: List<Block<K8sAttributesProcessorExtractLabelsItem>>;
  /** Sets a pod's annotation `resource.opentelemetry.io/<name>` as the attribute `<name>`. */
  readonly otel_annotations?: unknown;
  /** No effect: a Deployment's name always comes from its ReplicaSet's name. */
  readonly deployment_name_from_replicaset?: unknown;
}

export interface K8sAttributesProcessor {
  /** How to reach the API. `none` sends no credentials and does not check the server's certificate. */
  readonly auth_type?: unknown;
  /** The kubeconfig's context, instead of its current one. */
  readonly context?: unknown;
  /** The folder of the service account's `token` and `ca.crt`. */
  readonly service_account_directory?: unknown;
  /** Only sets `k8s.pod.ip`, and does not use the API. */
  readonly passthrough?: unknown;
  /** The pods to watch. */
  readonly filter?: Block<K8sAttributesProcessorFilter>;
  /** The ways to find a resource's pod, in order. Empty means by pod UID, container id, then IP. */
  readonly pod_association?: List<Block<K8sAttributesProcessorPodAssociationItem>>;
  /** The pods whose metrics get no attributes. */
  readonly exclude?: Block<K8sAttributesProcessorExclude>;
  /** The attributes to set. */
  readonly extract?: Block<K8sAttributesProcessorExtract>;
  /** How the gauges of several pods become one, when no extracted attribute tells the pods apart. */
  readonly gauge_aggregation?: unknown;
  /** Delays the start until the pods are listed. */
  readonly wait_for_metadata?: unknown;
  /** The wait after which the start fails. */
  readonly wait_for_metadata_timeout?: unknown;
  /** How long a deleted pod is remembered, besides the interval in which that time ends. */
  readonly pod_delete_grace_period?: unknown;
  /** The most pods to remember, and the most objects of each other kind. */
  readonly max_objects?: unknown;
  /** No effect: the watch delivers every change, so nothing needs to be read again. */
  readonly watch_sync_period?: unknown;
  /** No effect: one request is open at a time for each kind of object. */
  readonly kube_api_qps?: unknown;
  /** No effect: one request is open at a time for each kind of object. */
  readonly kube_api_burst?: unknown;
  /** Not supported: pods come from the API server; limit them with filter.node_from_env_var. */
  readonly kubelet?: unknown;
}

export interface TransformProcessorMetricStatementsItem {
  /** The context of the paths that name none. */
  readonly context?: unknown;
  /** OTTL conditions. The statements run where any one is true. */
  readonly conditions?: unknown;
  /** OTTL statements, in order. */
  readonly statements?: unknown;
  /** What a failure on a point does: `ignore`, the default, logs it and goes on, `silent` only goes on, and `propagate` drops the point. */
  readonly error_mode?: unknown;
  /** Only `false` is supported. */
  readonly shared_cache?: unknown;
}

export interface TransformProcessor {
  /** What a failure on a point does: `ignore`, the default, logs it and goes on, `silent` only goes on, and `propagate` drops the point. */
  readonly error_mode?: unknown;
  /** OTTL statements whose paths name their context, or groups of statements. They run in order. */
  readonly metric_statements?: List<Block<TransformProcessorMetricStatementsItem>>;
  /** No effect: only metrics are processed here. */
  readonly trace_statements?: unknown;
  /** No effect: only metrics are processed here. */
  readonly log_statements?: unknown;
  /** No effect: only metrics are processed here. */
  readonly profile_statements?: unknown;
  /** No effect: only metrics are processed here. */
  readonly flatten?: unknown;
  /** No effect: only metrics are processed here. */
  readonly flatten_data?: unknown;
}

export interface MetricsTransformProcessorTransformsItemOperationsItemValueActionsItem {
  /** The value to replace. */
  readonly value?: unknown;
  /** What replaces it. */
  readonly new_value?: unknown;
}

export interface MetricsTransformProcessorTransformsItemOperationsItem {
  /** The operation. */
  readonly action?: unknown;
  /** The attribute to act on. */
  readonly label?: unknown;
  /** The attribute to add, or the new key of `label`. */
  readonly new_label?: unknown;
  /** The value to set. `{{version}}` becomes the agent's version. */
  readonly new_value?: unknown;
  /** `delete_label_value` drops the points whose `label` has this value. */
  readonly label_value?: unknown;
  /** The attributes that `aggregate_labels` keeps. */
  readonly label_set?: unknown;
  /** The values of `label` that become `new_value`. */
  readonly aggregated_values?: unknown;
  /** How the numbers of identical points become one; `sum` unless set. Distributions are always added. */
  readonly aggregation_type?: unknown;
  /** The values that `update_label` renames. */
  readonly value_actions?: List<Block<MetricsTransformProcessorTransformsItemOperationsItemValueActionsItem>>;
  /** The factor by which values are multiplied; not 0. */
  readonly experimental_scale?: unknown;
}

export interface MetricsTransformProcessorTransformsItem {
  /** The metric's name, or a regular expression for it. */
  readonly include?: unknown;
  /** How names and label values are matched. */
  readonly match_type?: unknown;
  /** Acts only on the points that have these attribute values. A missing attribute counts as empty. */
  readonly experimental_match_labels?: unknown;
  /** Changes the metric, changes a copy, makes one metric of all matches, or moves them to a new resource. */
  readonly action?: unknown;
  /** The new name. `$${1}` and `$${name}` are groups of `include`. */
  readonly new_name?: unknown;
  /** How the numbers of identical points become one; `sum` unless set. Distributions are always added. */
  readonly aggregation_type?: unknown;
  /** The case of the values that `combine` captures. */
  readonly submatch_case?: unknown;
  /** The attributes that `group` sets on the new resource. */
  readonly group_resource_labels?: unknown;
  /** What to do to the matching points, in order. */
  readonly operations?: List<Block<MetricsTransformProcessorTransformsItemOperationsItem>>;
}

export interface MetricsTransformProcessor {
  /** The transforms, in order. Each sees the result of the last. */
  readonly transforms?: List<Block<MetricsTransformProcessorTransformsItem>>;
}

export interface DeltaToCumulativeProcessor {
  /** A total that gets no point for this long is forgotten. */
  readonly max_stale?: unknown;
  /** The most totals to keep. The points of further series are dropped and counted. */
  readonly max_streams?: unknown;
}

export interface ResourceDetectionProcessorRetry {
  /** Whether a failed detector is tried again. */
  readonly enabled?: unknown;
  /** The first pause. */
  readonly initial_interval?: unknown;
  /** By how much a pause varies. */
  readonly randomization_factor?: unknown;
  /** By how much each pause grows. */
  readonly multiplier?: unknown;
  /** The longest pause. */
  readonly max_interval?: unknown;
  /** The time for all attempts. 0 means `timeout`. */
  readonly max_elapsed_time?: unknown;
}

export interface ResourceDetectionProcessorEnvAttributes {
  /** Takes only these keys. `*` and `?` are wildcards. */
  readonly included?: unknown;
  /** Leaves out these keys. */
  readonly excluded?: unknown;
}

export interface ResourceDetectionProcessorEnv {
  /** The keys to take from the environment. */
  readonly attributes?: Block<ResourceDetectionProcessorEnvAttributes>;
}

export interface ResourceDetectionProcessorSystemResourceAttributesHostName {
  /** Whether to set it. */
  readonly enabled?: unknown;
}

export interface ResourceDetectionProcessorSystemResourceAttributes {
  /** The attribute `host.name`. */
  readonly "host.name"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `os.type`. */
  readonly "os.type"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.arch`. */
  readonly "host.arch"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.id`. */
  readonly "host.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.interface`. */
  readonly "host.interface"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.ip`. */
  readonly "host.ip"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.mac`. */
  readonly "host.mac"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.cache.l2.size`. */
  readonly "host.cpu.cache.l2.size"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.family`. */
  readonly "host.cpu.family"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.model.id`. */
  readonly "host.cpu.model.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.model.name`. */
  readonly "host.cpu.model.name"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.stepping`. */
  readonly "host.cpu.stepping"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.cpu.vendor.id`. */
  readonly "host.cpu.vendor.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `os.build_id`. */
  readonly "os.build_id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `os.description`. */
  readonly "os.description"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `os.name`. */
  readonly "os.name"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `os.version`. */
  readonly "os.version"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
}

export interface ResourceDetectionProcessorSystem {
  /** Where to get `host.name`; the first that answers wins. Empty means `dns`, then `os`. */
  readonly hostname_sources?: unknown;
  /** The attributes to set. */
  readonly resource_attributes?: Block<ResourceDetectionProcessorSystemResourceAttributes>;
}

export interface ResourceDetectionProcessorEcsResourceAttributes {
  /** The attribute `cloud.provider`. */
  readonly "cloud.provider"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.platform`. */
  readonly "cloud.platform"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.account.id`. */
  readonly "cloud.account.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.region`. */
  readonly "cloud.region"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.availability_zone`. */
  readonly "cloud.availability_zone"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.cluster.arn`. */
  readonly "aws.ecs.cluster.arn"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.launchtype`. */
  readonly "aws.ecs.launchtype"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.task.arn`. */
  readonly "aws.ecs.task.arn"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.task.family`. */
  readonly "aws.ecs.task.family"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.task.id`. */
  readonly "aws.ecs.task.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.ecs.task.revision`. */
  readonly "aws.ecs.task.revision"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.log.group.arns`. */
  readonly "aws.log.group.arns"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.log.group.names`. */
  readonly "aws.log.group.names"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.log.stream.arns`. */
  readonly "aws.log.stream.arns"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `aws.log.stream.names`. */
  readonly "aws.log.stream.names"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
}

export interface ResourceDetectionProcessorEcs {
  /** The attributes to set. */
  readonly resource_attributes?: Block<ResourceDetectionProcessorEcsResourceAttributes>;
}

export interface ResourceDetectionProcessorEc2ResourceAttributes {
  /** The attribute `cloud.provider`. */
  readonly "cloud.provider"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.platform`. */
  readonly "cloud.platform"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.account.id`. */
  readonly "cloud.account.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.region`. */
  readonly "cloud.region"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `cloud.availability_zone`. */
  readonly "cloud.availability_zone"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.id`. */
  readonly "host.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.image.id`. */
  readonly "host.image.id"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.name`. */
  readonly "host.name"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
  /** The attribute `host.type`. */
  readonly "host.type"?: Block<ResourceDetectionProcessorSystemResourceAttributesHostName>;
}

export interface ResourceDetectionProcessorEc2 {
  /** The instance tags to set as `ec2.tag.<key>`. */
  readonly tags?: unknown;
  /** Reads tags from instance metadata. `tags` needs it. */
  readonly tags_from_imds?: unknown;
  /** Like the processor's key, for this detector. */
  readonly fail_on_missing_metadata?: unknown;
  /** No effect: retry governs further attempts. */
  readonly max_attempts?: unknown;
  /** No effect: retry governs further attempts. */
  readonly max_backoff?: unknown;
  /** The attributes to set. */
  readonly resource_attributes?: Block<ResourceDetectionProcessorEc2ResourceAttributes>;
}

export interface ResourceDetectionProcessor {
  /** The detectors. The first to set an attribute wins. */
  readonly detectors?: unknown;
  /** Whether detected attributes replace those that the resource has. */
  readonly override?: unknown;
  /** The time for an attempt. */
  readonly timeout?: unknown;
  /** How often to detect again. 0 means only at the start. */
  readonly refresh_interval?: unknown;
  /** Makes it an error when `ecs` or `ec2` finds no metadata service. */
  readonly fail_on_missing_metadata?: unknown;
  /** Further attempts after a detector's error. */
  readonly retry?: Block<ResourceDetectionProcessorRetry>;
  /** The detector of `OTEL_RESOURCE_ATTRIBUTES` and `OTEL_SERVICE_NAME`. */
  readonly env?: Block<ResourceDetectionProcessorEnv>;
  /** The detector of the host and its operating system. */
  readonly system?: Block<ResourceDetectionProcessorSystem>;
  /** The detector of the Amazon ECS task. */
  readonly ecs?: Block<ResourceDetectionProcessorEcs>;
  /** The detector of the Amazon EC2 instance. */
  readonly ec2?: Block<ResourceDetectionProcessorEc2>;
  /** No effect: that detector is not supported. */
  readonly akamai?: unknown;
  /** No effect: that detector is not supported. */
  readonly aks?: unknown;
  /** No effect: that detector is not supported. */
  readonly azure?: unknown;
  /** No effect: that detector is not supported. */
  readonly consul?: unknown;
  /** No effect: that detector is not supported. */
  readonly digitalocean?: unknown;
  /** No effect: that detector is not supported. */
  readonly docker?: unknown;
  /** No effect: that detector is not supported. */
  readonly dynatrace?: unknown;
  /** No effect: that detector is not supported. */
  readonly eks?: unknown;
  /** No effect: that detector is not supported. */
  readonly elasticbeanstalk?: unknown;
  /** No effect: that detector is not supported. */
  readonly gcp?: unknown;
  /** No effect: that detector is not supported. */
  readonly heroku?: unknown;
  /** No effect: that detector is not supported. */
  readonly hetzner?: unknown;
  /** No effect: that detector is not supported. */
  readonly k8snode?: unknown;
  /** No effect: that detector is not supported. */
  readonly kubeadm?: unknown;
  /** No effect: that detector is not supported. */
  readonly lambda?: unknown;
  /** No effect: that detector is not supported. */
  readonly nova?: unknown;
  /** No effect: that detector is not supported. */
  readonly openshift?: unknown;
  /** No effect: that detector is not supported. */
  readonly oraclecloud?: unknown;
  /** No effect: that detector is not supported. */
  readonly scaleway?: unknown;
  /** No effect: that detector is not supported. */
  readonly vultr?: unknown;
}

export interface Processors {
  readonly batch?: Block<BatchProcessor>;
  readonly [id: `batch/${string}`]: Block<BatchProcessor>;
  readonly memory_limiter?: Block<MemoryLimiterProcessor>;
  readonly [id: `memory_limiter/${string}`]: Block<MemoryLimiterProcessor>;
  readonly resource?: Block<ResourceProcessor>;
  readonly [id: `resource/${string}`]: Block<ResourceProcessor>;
  readonly attributes?: Block<AttributesProcessor>;
  readonly [id: `attributes/${string}`]: Block<AttributesProcessor>;
  readonly filter?: Block<FilterProcessor>;
  readonly [id: `filter/${string}`]: Block<FilterProcessor>;
  readonly k8s_attributes?: Block<K8sAttributesProcessor>;
  readonly [id: `k8s_attributes/${string}`]: Block<K8sAttributesProcessor>;
  readonly k8sattributes?: Block<K8sAttributesProcessor>;
  readonly [id: `k8sattributes/${string}`]: Block<K8sAttributesProcessor>;
  readonly transform?: Block<TransformProcessor>;
  readonly [id: `transform/${string}`]: Block<TransformProcessor>;
  readonly metrics_transform?: Block<MetricsTransformProcessor>;
  readonly [id: `metrics_transform/${string}`]: Block<MetricsTransformProcessor>;
  readonly metricstransform?: Block<MetricsTransformProcessor>;
  readonly [id: `metricstransform/${string}`]: Block<MetricsTransformProcessor>;
  readonly delta_to_cumulative?: Block<DeltaToCumulativeProcessor>;
  readonly [id: `delta_to_cumulative/${string}`]: Block<DeltaToCumulativeProcessor>;
  readonly deltatocumulative?: Block<DeltaToCumulativeProcessor>;
  readonly [id: `deltatocumulative/${string}`]: Block<DeltaToCumulativeProcessor>;
  readonly resource_detection?: Block<ResourceDetectionProcessor>;
  readonly [id: `resource_detection/${string}`]: Block<ResourceDetectionProcessor>;
  readonly resourcedetection?: Block<ResourceDetectionProcessor>;
  readonly [id: `resourcedetection/${string}`]: Block<ResourceDetectionProcessor>;
  readonly [key: string]: unknown;
}

export interface AwsemfExporterMetricDeclarationsItemLabelMatchersItem {
  /** The attributes whose values are joined. A missing one is empty. */
  readonly label_names?: unknown;
  /** What joins the values. */
  readonly separator?: unknown;
  /** Searched for in the joined values. */
  readonly regex?: unknown;
}

export interface AwsemfExporterMetricDeclarationsItem {
  /** The metrics whose name contains a match of any. */
  readonly metric_name_selectors?: unknown;
  /** Dimension sets. Each applies to the points that have all of its attributes. */
  readonly dimensions?: unknown;
  /** Limits the declaration to points that match any. */
  readonly label_matchers?: List<Block<AwsemfExporterMetricDeclarationsItemLabelMatchersItem>>;
}

export interface AwsemfExporterMetricDescriptorsItem {
  /** The metric's exact name. */
  readonly metric_name?: unknown;
  /** Its CloudWatch unit. */
  readonly unit?: unknown;
  /** Replace the metric's own unit too, not only an empty one. */
  readonly overwrite?: unknown;
}

export interface AwsemfExporterResourceToTelemetryConversion {
  /** Copy the resource's attributes onto every point. */
  readonly enabled?: unknown;
  /** Leave out `service.name`, `service.namespace` and `service.instance.id`. */
  readonly exclude_service_attributes?: unknown;
}

export interface AwsemfExporterPrices {
  /** What one custom metric costs for a month. */
  readonly metric_month?: unknown;
  /** What it costs to ingest one GB of logs. */
  readonly log_gb?: unknown;
}

export interface AwsemfExporterRetryOnFailure {
  /** Retry a request that failed for a passing reason. */
  readonly enabled?: unknown;
  /** The wait after the first failure. */
  readonly initial_interval?: unknown;
  /** Each wait is this many times the one before. */
  readonly multiplier?: unknown;
  /** Waits vary by this fraction either way. */
  readonly randomization_factor?: unknown;
  /** The longest wait, unless the backend asks for more. */
  readonly max_interval?: unknown;
  /** Give up this long after the first attempt. 0 means never. */
  readonly max_elapsed_time?: unknown;
}

export interface AwsemfExporterSendingQueueBatch {
  /** No effect: each flush is sent as soon as it is made. */
  readonly flush_timeout?: unknown;
  /** No effect: each flush is sent as soon as it is made. */
  readonly min_size?: unknown;
  /** Split requests that are larger than this. 0 means no limit. */
  readonly max_size?: unknown;
  /** The unit of `max_size`. Unset, it follows the queue's. */
  readonly sizer?: unknown;
  /** Not supported: StatsD carries no request metadata to partition by. */
  readonly partition?: unknown;
}

export interface AwsemfExporterSendingQueue {
  /** With `false`, requests go one at a time and only `max_bytes` applies. */
  readonly enabled?: unknown;
  /** How many requests are sent or retried at once. */
  readonly num_consumers?: unknown;
  /** The queue's capacity, in the unit of `sizer`. */
  readonly queue_size?: unknown;
  /** What `queue_size` counts. */
  readonly sizer?: unknown;
  /** The most that queued requests may take, in memory or on disk: 64 MiB, or `queue_size` in bytes. */
  readonly max_bytes?: unknown;
  /** The id of a `file_storage` extension that keeps the queue on disk. */
  readonly storage?: unknown;
  /** Only `false` is supported: a full queue refuses new requests, and counts them. */
  readonly block_on_overflow?: unknown;
  /** No effect: StatsD has no reply that could carry the result. */
  readonly wait_for_result?: unknown;
  /** Limits the size of one request. */
  readonly batch?: Block<AwsemfExporterSendingQueueBatch>;
}

export interface AwsemfExporter {
  /** The metrics' namespace. Unset, it is the resource's `service.namespace`/`service.name`, or `default`. */
  readonly namespace?: unknown;
  /** Also publish each metric under each single attribute, and under none. */
  readonly dimension_rollup_option?: unknown;
  /** If any are given, only these become metrics. */
  readonly metric_declarations?: List<Block<AwsemfExporterMetricDeclarationsItem>>;
  /** Further dimension sets, beside the others. Each applies to the points that have all of its attributes. */
  readonly aggregation_dimensions?: unknown;
  /** Metrics, by their name in CloudWatch, that are published only under `aggregation_dimensions`. */
  readonly drop_original_metrics?: unknown;
  /** Units, by metric name. */
  readonly metric_descriptors?: List<Block<AwsemfExporterMetricDescriptorsItem>>;
  /** The `OTelLib` dimension. Unset, it is the scope's name; `""` omits it. */
  readonly otel_lib?: unknown;
  /** Replaces each dot in metric names. The CloudWatch agent uses `_`. Other keys see the name with dots. */
  readonly metric_separator?: unknown;
  /** Send a summary as `_sum`, `_count` and its quantiles. */
  readonly detailed_metrics?: unknown;
  /** Send the first point of a cumulative series, instead of only keeping it as the baseline. */
  readonly retain_initial_value_of_delta_metric?: unknown;
  /** Turns resource attributes into attributes of each point. They replace a point's own of the same name. */
  readonly resource_to_telemetry_conversion?: Block<AwsemfExporterResourceToTelemetryConversion>;
  /** Attributes whose JSON text is embedded as JSON. Unless that is a string, they are no dimensions. */
  readonly parse_json_encoded_attr_values?: unknown;
  /** The version of the embedded metric format. */
  readonly version?: unknown;
  /** No effect: it applies to Container Insights metrics alone. */
  readonly eks_fargate_container_insights_enabled?: unknown;
  /** `cloudwatch` calls PutLogEvents; `stdout` prints one document a line. */
  readonly output_destination?: unknown;
  /** The log group, with placeholders such as `{ClusterName}`. Unset, it is `/metrics/<namespace>`. */
  readonly log_group_name?: unknown;
  /** The log stream, with placeholders such as `{TaskId}`. Unset, it is `otel-stream-<uuid>`. */
  readonly log_stream_name?: unknown;
  /** Days that a created group keeps events. 0 is for ever. */
  readonly log_retention?: unknown;
  /** The tags of a created group. */
  readonly tags?: unknown;
  /** Unset, it comes from `AWS_REGION`, the AWS profile or instance metadata. */
  readonly region?: unknown;
  /** Never ask instance metadata for the region. */
  readonly local_mode?: unknown;
  /** Replaces the URL of CloudWatch Logs. */
  readonly endpoint?: unknown;
  /** A role to assume with the credentials that the AWS SDK finds. */
  readonly role_arn?: unknown;
  /** The external id that the role asks for. */
  readonly external_id?: unknown;
  /** The proxy for CloudWatch Logs and STS. Unset, `HTTPS_PROXY` and `NO_PROXY` apply. */
  readonly proxy_address?: unknown;
  /** Accept any certificate. */
  readonly no_verify_ssl?: unknown;
  /** The AWS SDK's quick retries within one attempt. */
  readonly max_retries?: unknown;
  /** The limit of one HTTP call. 0 means none. */
  readonly request_timeout_seconds?: unknown;
  /** Replace a connection after this long, so that a changed address is followed. 0 means never. */
  readonly max_connection_age?: unknown;
  /** No effect: sending_queue.num_consumers sets how many requests are sent at once. */
  readonly num_workers?: unknown;
  /** No effect: PutLogEvents takes no resource ARN. */
  readonly resource_arn?: unknown;
  /** Your prices, in any one currency. With them, the estimate of the bill shows money. */
  readonly prices?: Block<AwsemfExporterPrices>;
  /** Not supported: awsemf signs its own requests; use role_arn or the AWS SDK's credentials. */
  readonly auth?: unknown;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
}

export interface CarbonExporterEtsyHistogramItem {
  /** Applies to timers whose name contains this. The first such entry wins. */
  readonly metric?: unknown;
  /** Exclusive upper limits. `inf` catches the rest. */
  readonly bins?: unknown;
}

export interface CarbonExporterEtsy {
  /** Starts every path. Not for `etsy_legacy`. */
  readonly global_prefix?: unknown;
  /** Follows it for counters. Not for `etsy_legacy`. */
  readonly prefix_counter?: unknown;
  /** Follows it for timers. Not for `etsy_legacy`. */
  readonly prefix_timer?: unknown;
  /** Follows it for gauges. Not for `etsy_legacy`. */
  readonly prefix_gauge?: unknown;
  /** Follows it for sets. Not for `etsy_legacy`. */
  readonly prefix_set?: unknown;
  /** The name under which `numStats` is written. */
  readonly prefix_stats?: unknown;
  /** Ends every path, before its tags. */
  readonly global_suffix?: unknown;
  /** Write each counter's total as well as its rate. */
  readonly flush_counts?: unknown;
  /** Statistics over the lowest so many percent of a timer's samples; over the highest when negative. */
  readonly percent_threshold?: unknown;
  /** Counts a timer's samples in bins. */
  readonly histogram?: List<Block<CarbonExporterEtsyHistogramItem>>;
  /** How long an idle timer goes on writing 0 for `count` and `count_ps`, in each flush that has any point. */
  readonly idle_timer_ttl?: unknown;
  /** The most timer samples kept in an interval. Later ones only raise `count`. */
  readonly max_samples?: unknown;
}

export interface CarbonExporter {
  /** Carbon's plaintext TCP port. */
  readonly endpoint?: unknown;
  /** The Collector's paths, or Etsy statsd's with `legacyNamespace` off or on. */
  readonly layout?: unknown;
  /** Settings of the `etsy` and `etsy_legacy` layouts. */
  readonly etsy?: Block<CarbonExporterEtsy>;
  /** Turns resource attributes into attributes of each point. They replace a point's own of the same name. */
  readonly resource_to_telemetry_conversion?: Block<AwsemfExporterResourceToTelemetryConversion>;
  /** No effect: each request has a connection of its own, whose close confirms it. */
  readonly max_idle_conns?: unknown;
  /** Not supported: Graphite's line protocol has no authentication. */
  readonly auth?: unknown;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
}

export interface DebugExporter {
  /** `basic` is one line for each flush, `normal` adds one for each point, `detailed` shows every field. */
  readonly verbosity?: unknown;
  /** How many flushes are shown each second before sampling. */
  readonly sampling_initial?: unknown;
  /** After those, one flush in this many is shown for the rest of the second. 0 shows none. */
  readonly sampling_thereafter?: unknown;
  /** Writes to the agent's log instead of `output_paths`. */
  readonly use_internal_logger?: unknown;
  /** With `use_internal_logger: false`: `stdout` (the default), `stderr`, or files to append to. */
  readonly output_paths?: unknown;
  /** No effect: the debug exporter writes at once. */
  readonly sending_queue?: unknown;
}

export interface FileExporterCompressionParams {
  /** The zstd level. 0 means the fastest. */
  readonly level?: unknown;
}

export interface FileExporterRotation {
  /** The size in MiB that a file stays within. 0 means 100. */
  readonly max_megabytes?: unknown;
  /** Removes rotated files older than this many days. 0 keeps them. */
  readonly max_days?: unknown;
  /** How many rotated files to keep. 0 keeps all. */
  readonly max_backups?: unknown;
  /** Names rotated files by local time instead of UTC. */
  readonly localtime?: unknown;
}

export interface FileExporterGroupBy {
  /** Writes each resource to the file that one of its attributes names. */
  readonly enabled?: unknown;
  /** The resource attribute whose value replaces the `*` in `path`. */
  readonly resource_attribute?: unknown;
  /** How many files stay open at once. */
  readonly max_open_files?: unknown;
}

export interface FileExporter {
  /** The file to write. */
  readonly path?: unknown;
  /** `json` is OTLP JSON, one request a line. `proto` puts each request behind a 4-byte length. */
  readonly format?: unknown;
  /** Keeps what the file holds at the start, instead of emptying it. */
  readonly append?: unknown;
  /** `zstd` compresses each request, and puts it behind a 4-byte length. */
  readonly compression?: unknown;
  /** Settings of the compression. */
  readonly compression_params?: Block<FileExporterCompressionParams>;
  /** The longest that data waits in a buffer. Every batch is written at once, so any value holds. */
  readonly flush_interval?: unknown;
  /** Creates the file's directory if it is missing. */
  readonly create_directory?: unknown;
  /** The mode of the directories that are created. */
  readonly directory_permissions?: unknown;
  /** Starts a new file when one is full. The key alone turns it on. */
  readonly rotation?: Block<FileExporterRotation>;
  /** One file for each value of a resource attribute. */
  readonly group_by?: Block<FileExporterGroupBy>;
  /** Not supported: there are no encoding extensions; use `format: json` or `format: proto`. */
  readonly encoding?: unknown;
}

export interface LoggingExporter {
  /** `debug` is the verbosity `detailed`, `info` is `normal`, and the others are `basic`. */
  readonly loglevel?: unknown;
  /** As in `debug`. */
  readonly verbosity?: unknown;
  /** How many flushes are shown each second before sampling. */
  readonly sampling_initial?: unknown;
  /** After those, one flush in this many is shown for the rest of the second. 0 shows none. */
  readonly sampling_thereafter?: unknown;
}

export interface PrometheusExporterResponseHeadersItem {
  /** The name. */
  readonly name?: unknown;
  /** The value. */
  readonly value?: unknown;
}

export interface AnyKeys {
  readonly [key: string]: unknown;
}

export interface PrometheusExporterCors {
  /** Origins whose pages may read the responses. Each may hold one `*`. */
  readonly allowed_origins?: unknown;
  /** Request headers that those pages may add, or `*`. */
  readonly allowed_headers?: unknown;
  /** Seconds for which a browser may remember the permission. */
  readonly max_age?: unknown;
}

export interface PrometheusExporterResourceConstantLabels {
  /** Globs (`*`, `?`) on the keys to copy. Unset with `excluded`: all. */
  readonly included?: unknown;
  /** Globs on the keys not to copy. */
  readonly excluded?: unknown;
  /** Copy every resource attribute. */
  readonly enabled?: unknown;
  /** With `enabled`: leave out the three attributes that make `job` and `instance`. */
  readonly exclude_service_attributes?: unknown;
}

export interface PrometheusExporter {
  /** The `host:port` to listen on. `localhost` binds both loopback addresses. */
  readonly endpoint?: unknown;
  /** Serve over TLS. */
  readonly tls?: Block<StatsdReceiverTls>;
  /** Headers added to every response. */
  readonly response_headers?: Block<AnyKeys> | List<Block<PrometheusExporterResponseHeadersItem>>;
  /** Lets pages from other origins read the responses. */
  readonly cors?: Block<PrometheusExporterCors>;
  /** The time allowed for a whole request to arrive. Unset or 0: 5m. */
  readonly read_timeout?: unknown;
  /** The time allowed for its headers to arrive. Unset or 0: 1m. */
  readonly read_header_timeout?: unknown;
  /** How long a response may make no progress. Unset or 0: no limit. */
  readonly write_timeout?: unknown;
  /** How long a connection stays open between requests. Unset or 0: 90s. */
  readonly idle_timeout?: unknown;
  /** `false` closes the connection after each response. */
  readonly keep_alives_enabled?: unknown;
  /** Only `tcp`. */
  readonly transport?: unknown;
  /** Not supported: ask for client certificates with tls.client_ca_file, or put a proxy in front. */
  readonly auth?: unknown;
  /** Not supported: put a proxy in front. */
  readonly middlewares?: unknown;
  /** No effect: no request body is read. */
  readonly max_request_body_size?: unknown;
  /** No effect: no request body is read. */
  readonly compression_algorithms?: unknown;
  /** No effect: requests to this server carry no metrics. */
  readonly include_metadata?: unknown;
  /** Goes before every metric name, with `_`. */
  readonly namespace?: unknown;
  /** How names are escaped, and whether they get their unit and `_total`. Wins over `add_metric_suffixes`. */
  readonly translation_strategy?: unknown;
  /** Add the unit to names, and `_total` to counters. */
  readonly add_metric_suffixes?: unknown;
  /** The resource attributes that become labels. */
  readonly resource_constant_labels?: Block<PrometheusExporterResourceConstantLabels>;
  /** The older name of `resource_constant_labels`. */
  readonly resource_to_telemetry_conversion?: Block<PrometheusExporterResourceConstantLabels>;
  /** A series without a point for this long ends, and starts from zero if it returns. */
  readonly metric_expiration?: unknown;
  /** The most series that are kept; a histogram is one. Points of further series are dropped and counted. */
  readonly max_series?: unknown;
  /** The `le` bounds under which exponential histograms are shown. Unset: 48 bounds from 2^-10 to 2^30. */
  readonly classic_buckets?: unknown;
  /** Labels for every series. A tag of the same name becomes `exported_<name>`. */
  readonly const_labels?: unknown;
  /** Give each sample the time of its series' latest point. */
  readonly send_timestamps?: unknown;
  /** Serve OpenMetrics to scrapers that ask for it. */
  readonly enable_open_metrics?: unknown;
  /** Leave out the `otel_scope_*` labels. */
  readonly without_scope_info?: unknown;
  /** No effect: points go straight into the totals that are scraped. */
  readonly sending_queue?: unknown;
}

export interface PrometheusremotewriteExporterHeadersItem {
  /** The header. */
  readonly name?: unknown;
  /** Its value. */
  readonly value?: unknown;
}

export interface PrometheusremotewriteExporterTls {
  /** PEM file of the authorities that a client trusts instead of the usual ones. */
  readonly ca_file?: unknown;
  /** The same as `ca_file`, inline. */
  readonly ca_pem?: unknown;
  /** Trust Node's own authorities as well. */
  readonly include_system_ca_certs_pool?: unknown;
  /** PEM file of the certificate chain to present. */
  readonly cert_file?: unknown;
  /** The same as `cert_file`, inline. */
  readonly cert_pem?: unknown;
  /** PEM file of the certificate's private key. */
  readonly key_file?: unknown;
  /** The same as `key_file`, inline. */
  readonly key_pem?: unknown;
  /** The oldest TLS version to accept. */
  readonly min_version?: unknown;
  /** The newest TLS version to accept. */
  readonly max_version?: unknown;
  /** The suites allowed up to TLS 1.2. */
  readonly cipher_suites?: unknown;
  /** Only `false` is supported. */
  readonly include_insecure_cipher_suites?: unknown;
  /** The key exchanges allowed, best first. */
  readonly curve_preferences?: unknown;
  /** No effect: certificates are read again on SIGHUP, and whenever they change with --watch. */
  readonly reload_interval?: unknown;
  /** Not supported: give the private key with key_file or key_pem. */
  readonly tpm?: unknown;
  /** Use no TLS for gRPC. Over HTTP the URL's scheme decides. */
  readonly insecure?: unknown;
  /** Accept any certificate from the server. */
  readonly insecure_skip_verify?: unknown;
  /** The name to ask for and to expect in the certificate. */
  readonly server_name_override?: unknown;
}

export interface PrometheusremotewriteExporterAuth {
  /** The id of the extension that authenticates each request. */
  readonly authenticator?: unknown;
}

export interface PrometheusremotewriteExporterKeepalive {
  /** How many idle connections to keep. 0 means no limit. */
  readonly max_idle_conns?: unknown;
  /** Replaces `max_idle_conns`, unless it is 0. */
  readonly max_idle_conns_per_host?: unknown;
  /** How long to keep an idle connection. 0 means for ever. */
  readonly idle_conn_timeout?: unknown;
  /** Reuse connections. */
  readonly enabled?: unknown;
}

export interface PrometheusremotewriteExporterHttp {
  /** The whole URL, such as `http://localhost:9090/api/v1/write`. */
  readonly endpoint?: unknown;
  /** Headers for every request: a map, or a list of `name` and `value`. The values are secrets. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusremotewriteExporterHeadersItem>>;
  /** TLS for connections to the backend. */
  readonly tls?: Block<PrometheusremotewriteExporterTls>;
  /** Authentication by an extension. */
  readonly auth?: Block<PrometheusremotewriteExporterAuth>;
  /** The proxy for every request, instead of the one from `HTTP_PROXY` or `HTTPS_PROXY`. */
  readonly proxy_url?: unknown;
  /** How many idle connections to keep. 0 means no limit. */
  readonly max_idle_conns?: unknown;
  /** Replaces `max_idle_conns`, unless it is 0. */
  readonly max_idle_conns_per_host?: unknown;
  /** How long to keep an idle connection. 0 means for ever. */
  readonly idle_conn_timeout?: unknown;
  /** The newer place for the keys on idle connections. It wins over the older ones. */
  readonly keepalive?: Block<PrometheusremotewriteExporterKeepalive>;
  /** Open a new connection for each request. */
  readonly disable_keep_alives?: unknown;
  /** How many connections to open at most. 0 means no limit. */
  readonly max_conns_per_host?: unknown;
  /** Replace a connection after this long, so that a changed address is followed. 0 means never. */
  readonly max_connection_age?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly force_attempt_http2?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_read_idle_timeout?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_ping_timeout?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly read_buffer_size?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly write_buffer_size?: unknown;
  /** Not supported: set a fixed Cookie in headers. */
  readonly cookies?: unknown;
  /** Not supported: use headers or auth. */
  readonly middlewares?: unknown;
  /** Only `snappy`. */
  readonly compression?: unknown;
  /** Replaces `timeout`. */
  readonly timeout?: unknown;
}

export interface PrometheusremotewriteExporterRemoteWriteQueue {
  /** Replaces `sending_queue.enabled`. */
  readonly enabled?: unknown;
  /** Replaces `sending_queue.queue_size`. */
  readonly queue_size?: unknown;
  /** No effect: requests go one at a time, which keeps each series' samples in order. */
  readonly num_consumers?: unknown;
}

export interface PrometheusremotewriteExporterTargetInfo {
  /** Send it for resources that have a `job` or `instance`. */
  readonly enabled?: unknown;
}

export interface PrometheusremotewriteExporter {
  /** The whole URL, such as `http://localhost:9090/api/v1/write`. */
  readonly endpoint?: unknown;
  /** Headers for every request: a map, or a list of `name` and `value`. The values are secrets. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusremotewriteExporterHeadersItem>>;
  /** TLS for connections to the backend. */
  readonly tls?: Block<PrometheusremotewriteExporterTls>;
  /** Authentication by an extension. */
  readonly auth?: Block<PrometheusremotewriteExporterAuth>;
  /** The proxy for every request, instead of the one from `HTTP_PROXY` or `HTTPS_PROXY`. */
  readonly proxy_url?: unknown;
  /** How many idle connections to keep. 0 means no limit. */
  readonly max_idle_conns?: unknown;
  /** Replaces `max_idle_conns`, unless it is 0. */
  readonly max_idle_conns_per_host?: unknown;
  /** How long to keep an idle connection. 0 means for ever. */
  readonly idle_conn_timeout?: unknown;
  /** The newer place for the keys on idle connections. It wins over the older ones. */
  readonly keepalive?: Block<PrometheusremotewriteExporterKeepalive>;
  /** Open a new connection for each request. */
  readonly disable_keep_alives?: unknown;
  /** How many connections to open at most. 0 means no limit. */
  readonly max_conns_per_host?: unknown;
  /** Replace a connection after this long, so that a changed address is followed. 0 means never. */
  readonly max_connection_age?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly force_attempt_http2?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_read_idle_timeout?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_ping_timeout?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly read_buffer_size?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly write_buffer_size?: unknown;
  /** Not supported: set a fixed Cookie in headers. */
  readonly cookies?: unknown;
  /** Not supported: use headers or auth. */
  readonly middlewares?: unknown;
  /** Only `snappy`. */
  readonly compression?: unknown;
  /** The HTTP client's keys in a block of their own, instead of at the top. */
  readonly http?: Block<PrometheusremotewriteExporterHttp>;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
  /** The Collector's name for this exporter's queue. */
  readonly remote_write_queue?: Block<PrometheusremotewriteExporterRemoteWriteQueue>;
  /** Goes before every metric name, with `_`. */
  readonly namespace?: unknown;
  /** How names are escaped, and whether they get their unit and `_total`. Wins over `add_metric_suffixes`. */
  readonly translation_strategy?: unknown;
  /** Add the unit to names, and `_total` to counters. */
  readonly add_metric_suffixes?: unknown;
  /** The resource attributes that become labels. */
  readonly resource_constant_labels?: Block<PrometheusExporterResourceConstantLabels>;
  /** The older name of `resource_constant_labels`. */
  readonly resource_to_telemetry_conversion?: Block<PrometheusExporterResourceConstantLabels>;
  /** A series without a point for this long ends, and starts from zero if it returns. */
  readonly metric_expiration?: unknown;
  /** The most series that are kept; a histogram is one. Points of further series are dropped and counted. */
  readonly max_series?: unknown;
  /** The `le` bounds under which exponential histograms are shown. Unset: 48 bounds from 2^-10 to 2^30. */
  readonly classic_buckets?: unknown;
  /** Labels for every series. Give each agent its own. A tag of the same name wins. */
  readonly external_labels?: unknown;
  /** The series that carries a resource's attributes. */
  readonly target_info?: Block<PrometheusremotewriteExporterTargetInfo>;
  /** Leave out the `otel_scope_*` labels. */
  readonly disable_scope_info?: unknown;
  /** Send each metric's type and help text with its samples. */
  readonly send_metadata?: unknown;
  /** Send exponential histograms as native histograms, under `classic_buckets`, or as both. Unset: `native`, with a warning. */
  readonly exponential_histograms?: unknown;
  /** How often idle series are sent again. Unset: the aggregation interval, kept between 1s and 1m. */
  readonly resend_interval?: unknown;
  /** The largest request before compression. A larger flush is split between series. */
  readonly max_batch_size_bytes?: unknown;
  /** No effect: requests go one at a time, which keeps each series' samples in order. */
  readonly max_batch_request_parallelism?: unknown;
  /** Only `prometheus.WriteRequest`, which is protocol 1.0. */
  readonly protobuf_message?: unknown;
  /** Not supported: keep the queue on disk with a file_storage extension and sending_queue.storage. */
  readonly wal?: unknown;
}

export interface OtlpGrpcExporterKeepalive {
  /** The time between pings. Less than 10s counts as 10s, as gRPC asks. */
  readonly time?: unknown;
  /** How long to wait for the answer before reconnecting. */
  readonly timeout?: unknown;
  /** Ping while no request is open too. */
  readonly permit_without_stream?: unknown;
}

export interface OtlpGrpcExporter {
  /** `host:port`, with `http://`, `https://` or `dns:///` in front if you like, or `unix:///path`. */
  readonly endpoint?: unknown;
  /** How requests are compressed. */
  readonly compression?: unknown;
  /** TLS for connections to the backend. */
  readonly tls?: Block<PrometheusremotewriteExporterTls>;
  /** Headers for every request: a map, or a list of `name` and `value`. The values are secrets. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusremotewriteExporterHeadersItem>>;
  /** Authentication by an extension. */
  readonly auth?: Block<PrometheusremotewriteExporterAuth>;
  /** Spread requests over all addresses of the host, or keep to the first that answers. */
  readonly balancer_name?: unknown;
  /** Ping the backend to find dead connections. */
  readonly keepalive?: Block<OtlpGrpcExporterKeepalive>;
  /** An attempt keeps trying to connect until its `timeout`. */
  readonly wait_for_ready?: unknown;
  /** Replaces the endpoint's host in `:authority`, and as the name expected in the certificate. */
  readonly authority?: unknown;
  /** Replaces the `user-agent` header. */
  readonly user_agent?: unknown;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
  /** No effect: Node sizes its own buffers. */
  readonly read_buffer_size?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly write_buffer_size?: unknown;
  /** Not supported: use headers or auth. */
  readonly middlewares?: unknown;
  /** Not supported: set HTTPS_PROXY to connect through a proxy. */
  readonly dialer_middleware?: unknown;
}

export interface OtlpHttpExporterCompressionParams {
  /** -2 to 9 for gzip, zlib and deflate; up to 22 for zstd. 0 means 1. */
  readonly level?: unknown;
}

export interface OtlpHttpExporter {
  /** The base URL, such as `http://localhost:4318`. `/v1/metrics` is appended. */
  readonly endpoint?: unknown;
  /** The whole URL for metrics. It wins over `endpoint`. */
  readonly metrics_endpoint?: unknown;
  /** Protobuf, or JSON, which costs much more CPU. */
  readonly encoding?: unknown;
  /** How requests are compressed. */
  readonly compression?: unknown;
  /** Settings of the compression. */
  readonly compression_params?: Block<OtlpHttpExporterCompressionParams>;
  /** Headers for every request: a map, or a list of `name` and `value`. The values are secrets. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusremotewriteExporterHeadersItem>>;
  /** TLS for connections to the backend. */
  readonly tls?: Block<PrometheusremotewriteExporterTls>;
  /** Authentication by an extension. */
  readonly auth?: Block<PrometheusremotewriteExporterAuth>;
  /** The proxy for every request, instead of the one from `HTTP_PROXY` or `HTTPS_PROXY`. */
  readonly proxy_url?: unknown;
  /** How many idle connections to keep. 0 means no limit. */
  readonly max_idle_conns?: unknown;
  /** Replaces `max_idle_conns`, unless it is 0. */
  readonly max_idle_conns_per_host?: unknown;
  /** How long to keep an idle connection. 0 means for ever. */
  readonly idle_conn_timeout?: unknown;
  /** The newer place for the keys on idle connections. It wins over the older ones. */
  readonly keepalive?: Block<PrometheusremotewriteExporterKeepalive>;
  /** Open a new connection for each request. */
  readonly disable_keep_alives?: unknown;
  /** How many connections to open at most. 0 means no limit. */
  readonly max_conns_per_host?: unknown;
  /** Replace a connection after this long, so that a changed address is followed. 0 means never. */
  readonly max_connection_age?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly force_attempt_http2?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_read_idle_timeout?: unknown;
  /** No effect: requests use HTTP/1.1. */
  readonly http2_ping_timeout?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly read_buffer_size?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly write_buffer_size?: unknown;
  /** Not supported: set a fixed Cookie in headers. */
  readonly cookies?: unknown;
  /** Not supported: use headers or auth. */
  readonly middlewares?: unknown;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
  /** No effect: only metrics are exported. */
  readonly traces_endpoint?: unknown;
  /** No effect: only metrics are exported. */
  readonly logs_endpoint?: unknown;
  /** No effect: only metrics are exported. */
  readonly profiles_endpoint?: unknown;
}

export interface LoadBalancingExporterResolverStatic {
  /** The backends, as `host:port`. The port is 4317 if it is left out. */
  readonly hostnames?: unknown;
}

export interface LoadBalancingExporterResolverDns {
  /** The name whose A and AAAA records are the backends. */
  readonly hostname?: unknown;
  /** The backends' port. */
  readonly port?: unknown;
  /** The time between lookups. */
  readonly interval?: unknown;
  /** How long to wait for a lookup. */
  readonly timeout?: unknown;
  /** A DNS server to ask instead of the system's resolver, such as Consul's `127.0.0.1:8600`. */
  readonly server?: unknown;
}

export interface LoadBalancingExporterResolver {
  /** A fixed list of backends. */
  readonly static?: Block<LoadBalancingExporterResolverStatic>;
  /** The addresses of one name. */
  readonly dns?: Block<LoadBalancingExporterResolverDns>;
  /** Not supported: use the dns resolver with a headless Service. */
  readonly k8s?: unknown;
  /** Not supported: use the dns resolver with the service's DNS name. */
  readonly aws_cloud_map?: unknown;
}

export interface LoadBalancingExporterProtocolOtlp {
  /** No effect: the resolver supplies the endpoints. */
  readonly endpoint?: unknown;
  /** How requests are compressed. */
  readonly compression?: unknown;
  /** TLS for connections to the backend. */
  readonly tls?: Block<PrometheusremotewriteExporterTls>;
  /** Headers for every request: a map, or a list of `name` and `value`. The values are secrets. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusremotewriteExporterHeadersItem>>;
  /** Authentication by an extension. */
  readonly auth?: Block<PrometheusremotewriteExporterAuth>;
  /** Spread requests over all addresses of the host, or keep to the first that answers. */
  readonly balancer_name?: unknown;
  /** Ping the backend to find dead connections. */
  readonly keepalive?: Block<OtlpGrpcExporterKeepalive>;
  /** An attempt keeps trying to connect until its `timeout`. */
  readonly wait_for_ready?: unknown;
  /** Replaces the endpoint's host in `:authority`, and as the name expected in the certificate. */
  readonly authority?: unknown;
  /** Replaces the `user-agent` header. */
  readonly user_agent?: unknown;
  /** The time limit of one attempt. 0 means none. */
  readonly timeout?: unknown;
  /** Retries, with exponential backoff. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** Requests that wait for the backend. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
  /** No effect: Node sizes its own buffers. */
  readonly read_buffer_size?: unknown;
  /** No effect: Node sizes its own buffers. */
  readonly write_buffer_size?: unknown;
  /** Not supported: use headers or auth. */
  readonly middlewares?: unknown;
  /** Not supported: set HTTPS_PROXY to connect through a proxy. */
  readonly dialer_middleware?: unknown;
}

export interface LoadBalancingExporterProtocol {
  /** The `otlp_grpc` settings of each backend, which has a queue of its own. */
  readonly otlp?: Block<LoadBalancingExporterProtocolOtlp>;
}

export interface LoadBalancingExporter {
  /** What decides a point's backend. `streamID` spreads the load most evenly. */
  readonly routing_key?: unknown;
  /** The attributes that `routing_key: attributes` looks at. */
  readonly routing_attributes?: unknown;
  /** Where the list of backends comes from. */
  readonly resolver?: Block<LoadBalancingExporterResolver>;
  /** How backends are reached. */
  readonly protocol?: Block<LoadBalancingExporterProtocol>;
  /** Replaces the `timeout` of `protocol.otlp` if it is shorter. */
  readonly timeout?: unknown;
  /** When enabled, replaces the `retry_on_failure` of `protocol.otlp`. */
  readonly retry_on_failure?: Block<AwsemfExporterRetryOnFailure>;
  /** When enabled, replaces the `sending_queue` of `protocol.otlp`. */
  readonly sending_queue?: Block<AwsemfExporterSendingQueue>;
}

export interface Exporters {
  readonly awsemf?: Block<AwsemfExporter>;
  readonly [id: `awsemf/${string}`]: Block<AwsemfExporter>;
  readonly carbon?: Block<CarbonExporter>;
  readonly [id: `carbon/${string}`]: Block<CarbonExporter>;
  readonly debug?: Block<DebugExporter>;
  readonly [id: `debug/${string}`]: Block<DebugExporter>;
  readonly file?: Block<FileExporter>;
  readonly [id: `file/${string}`]: Block<FileExporter>;
  readonly logging?: Block<LoggingExporter>;
  readonly [id: `logging/${string}`]: Block<LoggingExporter>;
  readonly prometheus?: Block<PrometheusExporter>;
  readonly [id: `prometheus/${string}`]: Block<PrometheusExporter>;
  readonly prometheusremotewrite?: Block<PrometheusremotewriteExporter>;
  readonly [id: `prometheusremotewrite/${string}`]: Block<PrometheusremotewriteExporter>;
  readonly prometheus_remote_write?: Block<PrometheusremotewriteExporter>;
  readonly [id: `prometheus_remote_write/${string}`]: Block<PrometheusremotewriteExporter>;
  readonly otlp_grpc?: Block<OtlpGrpcExporter>;
  readonly [id: `otlp_grpc/${string}`]: Block<OtlpGrpcExporter>;
  readonly otlp?: Block<OtlpGrpcExporter>;
  readonly [id: `otlp/${string}`]: Block<OtlpGrpcExporter>;
  readonly otlp_http?: Block<OtlpHttpExporter>;
  readonly [id: `otlp_http/${string}`]: Block<OtlpHttpExporter>;
  readonly otlphttp?: Block<OtlpHttpExporter>;
  readonly [id: `otlphttp/${string}`]: Block<OtlpHttpExporter>;
  readonly load_balancing?: Block<LoadBalancingExporter>;
  readonly [id: `load_balancing/${string}`]: Block<LoadBalancingExporter>;
  readonly loadbalancing?: Block<LoadBalancingExporter>;
  readonly [id: `loadbalancing/${string}`]: Block<LoadBalancingExporter>;
  readonly [key: string]: unknown;
}

export interface FileStorageExtension {
  /** Where to keep the files. One agent may use it. */
  readonly directory?: unknown;
  /** Create the directory if it is missing. */
  readonly create_directory?: unknown;
  /** The mode of directories that the agent creates. */
  readonly directory_permissions?: unknown;
  /** How long to wait for another agent to let go of the directory. */
  readonly timeout?: unknown;
  /** Wait for the disk at each write, so that data survives a power cut. */
  readonly fsync?: unknown;
  /** No effect: a damaged file is always set aside, and the rest are kept. */
  readonly recreate?: unknown;
  /** No effect: each request is one file, which is removed once it is delivered. */
  readonly compaction?: unknown;
}

export interface BasicauthExtensionClientAuth {
  /** The user name. */
  readonly username?: unknown;
  /** A file with the user name. It wins over `username`. */
  readonly username_file?: unknown;
  /** The password. */
  readonly password?: unknown;
  /** A file with the password. It wins over `password`. */
  readonly password_file?: unknown;
}

export interface BasicauthExtension {
  /** The credentials to send with each request. */
  readonly client_auth?: Block<BasicauthExtensionClientAuth>;
  /** Not supported: nothing here authenticates incoming requests; give client_auth alone. */
  readonly htpasswd?: unknown;
}

export interface BearertokenauthExtension {
  /** The header that carries the token. */
  readonly header?: unknown;
  /** The word before the token. It may be empty. */
  readonly scheme?: unknown;
  /** The token. */
  readonly token?: unknown;
  /** Tokens, of which the first is sent. */
  readonly tokens?: unknown;
  /** A file whose first line is the token. It wins over `token`. */
  readonly filename?: unknown;
}

export interface Sigv4authExtensionAssumeRole {
  /** The role whose credentials sign requests. */
  readonly arn?: unknown;
  /** The name of the role session. */
  readonly session_name?: unknown;
  /** The region of the STS endpoint. Unset, it is `region`. */
  readonly sts_region?: unknown;
  /** The external id that the role's trust policy asks for. */
  readonly external_id?: unknown;
  /** A file with an OIDC token to exchange for the role. */
  readonly web_identity_token_file?: unknown;
}

export interface Sigv4authExtension {
  /** The region to sign for. Unset, it is read from an AWS endpoint's host name. */
  readonly region?: unknown;
  /** The service to sign for, such as `aps`. Unset, it is read from an AWS endpoint's host name. */
  readonly service?: unknown;
  /** Sign with a role instead of the AWS SDK's default credentials. */
  readonly assume_role?: Block<Sigv4authExtensionAssumeRole>;
}

export interface HealthCheckExtensionResponseBody {
  /** The body of a 200. */
  readonly healthy?: unknown;
  /** The body of a 503. */
  readonly unhealthy?: unknown;
}

export interface HealthCheckExtension {
  /** The `host:port` to listen on. `localhost` binds both loopback addresses. */
  readonly endpoint?: unknown;
  /** Serve over TLS. */
  readonly tls?: Block<StatsdReceiverTls>;
  /** Headers added to every response. */
  readonly response_headers?: Block<AnyKeys> | List<Block<PrometheusExporterResponseHeadersItem>>;
  /** Lets pages from other origins read the responses. */
  readonly cors?: Block<PrometheusExporterCors>;
  /** The time allowed for a whole request to arrive. Unset or 0: 5m. */
  readonly read_timeout?: unknown;
  /** The time allowed for its headers to arrive. Unset or 0: 1m. */
  readonly read_header_timeout?: unknown;
  /** How long a response may make no progress. Unset or 0: no limit. */
  readonly write_timeout?: unknown;
  /** How long a connection stays open between requests. Unset or 0: 90s. */
  readonly idle_timeout?: unknown;
  /** `false` closes the connection after each response. */
  readonly keep_alives_enabled?: unknown;
  /** Only `tcp`. */
  readonly transport?: unknown;
  /** Not supported: ask for client certificates with tls.client_ca_file, or put a proxy in front. */
  readonly auth?: unknown;
  /** Not supported: put a proxy in front. */
  readonly middlewares?: unknown;
  /** No effect: no request body is read. */
  readonly max_request_body_size?: unknown;
  /** No effect: no request body is read. */
  readonly compression_algorithms?: unknown;
  /** No effect: requests to this server carry no metrics. */
  readonly include_metadata?: unknown;
  /** The path of the Collector's route. */
  readonly path?: unknown;
  /** Texts that replace the JSON at `path`. */
  readonly response_body?: Block<HealthCheckExtensionResponseBody>;
  /** No effect: failing exporters show at /status/health. */
  readonly check_collector_pipeline?: unknown;
}

export interface InspectExtension {
  /** The `host:port` to listen on. `localhost` binds both loopback addresses. */
  readonly endpoint?: unknown;
  /** Serve over TLS. */
  readonly tls?: Block<StatsdReceiverTls>;
  /** Headers added to every response. */
  readonly response_headers?: Block<AnyKeys> | List<Block<PrometheusExporterResponseHeadersItem>>;
  /** Lets pages from other origins read the responses. */
  readonly cors?: Block<PrometheusExporterCors>;
  /** The time allowed for a whole request to arrive. Unset or 0: 5m. */
  readonly read_timeout?: unknown;
  /** The time allowed for its headers to arrive. Unset or 0: 1m. */
  readonly read_header_timeout?: unknown;
  /** How long a response may make no progress. Unset or 0: no limit. */
  readonly write_timeout?: unknown;
  /** How long a connection stays open between requests. Unset or 0: 90s. */
  readonly idle_timeout?: unknown;
  /** `false` closes the connection after each response. */
  readonly keep_alives_enabled?: unknown;
  /** Only `tcp`. */
  readonly transport?: unknown;
  /** Not supported: set token or token_file. */
  readonly auth?: unknown;
  /** Not supported: put a proxy in front. */
  readonly middlewares?: unknown;
  /** No effect: no request body is read. */
  readonly max_request_body_size?: unknown;
  /** No effect: no request body is read. */
  readonly compression_algorithms?: unknown;
  /** No effect: requests to this server carry no metrics. */
  readonly include_metadata?: unknown;
  /** The bearer token that every API request must carry. Needed to listen beyond loopback. */
  readonly token?: unknown;
  /** A file whose first line is the token. */
  readonly token_file?: unknown;
  /** Names that the Host header may hold, besides `localhost`, IP addresses and the endpoint's own. */
  readonly allowed_hosts?: unknown;
}

export interface Extensions {
  readonly file_storage?: Block<FileStorageExtension>;
  readonly [id: `file_storage/${string}`]: Block<FileStorageExtension>;
  readonly basicauth?: Block<BasicauthExtension>;
  readonly [id: `basicauth/${string}`]: Block<BasicauthExtension>;
  readonly bearertokenauth?: Block<BearertokenauthExtension>;
  readonly [id: `bearertokenauth/${string}`]: Block<BearertokenauthExtension>;
  readonly sigv4auth?: Block<Sigv4authExtension>;
  readonly [id: `sigv4auth/${string}`]: Block<Sigv4authExtension>;
  readonly health_check?: Block<HealthCheckExtension>;
  readonly [id: `health_check/${string}`]: Block<HealthCheckExtension>;
  readonly inspect?: Block<InspectExtension>;
  readonly [id: `inspect/${string}`]: Block<InspectExtension>;
  readonly [key: string]: unknown;
}

export interface Pipeline {
  readonly receivers?: unknown;
  readonly processors?: unknown;
  readonly exporters?: unknown;
}

export interface Pipelines {
  readonly [key: string]: Block<Pipeline>;
}

export interface TelemetryLogsSampling {
  /** Whether repeated messages are thinned out. */
  readonly enabled?: unknown;
  /** The period over which repeats are counted. */
  readonly tick?: unknown;
  /** How many repeats of a message are logged in each period. */
  readonly initial?: unknown;
  /** After those, one in this many is logged; 0 logs none. */
  readonly thereafter?: unknown;
}

export interface TelemetryLogs {
  /** The least severe level logged: debug, info, warn or error. */
  readonly level?: unknown;
  /** Tab-separated text, or one JSON object a line. */
  readonly encoding?: unknown;
  /** Where logs go: `stderr`, `stdout`, or files to append to. */
  readonly output_paths?: unknown;
  /** Thins out a message that a component repeats. */
  readonly sampling?: Block<TelemetryLogsSampling>;
  /** Fields added to every line. */
  readonly initial_fields?: unknown;
  /** No effect: the logger's own errors go to stderr. */
  readonly error_output_paths?: unknown;
  /** No effect: there is no development mode; set level to debug. */
  readonly development?: unknown;
  /** No effect: log lines never name their caller. */
  readonly disable_caller?: unknown;
  /** No effect: stack traces appear at level debug only. */
  readonly disable_stacktrace?: unknown;
  /** No effect: log lines never carry the resource. */
  readonly disable_zap_resource?: unknown;
  /** No effect: the agent's logs are not pushed; collect them from output_paths. */
  readonly processors?: unknown;
}

export interface TelemetryMetricsReadersItemPullExporterPrometheus {
  /** The host to listen on. Empty means every interface. */
  readonly host?: unknown;
  /** The port to listen on. */
  readonly port?: unknown;
  /** Leaves out the `otel_scope_*` labels. */
  readonly without_scope_info?: unknown;
  /** Leaves `_seconds` and `_bytes` off the process metrics' names. */
  readonly without_units?: unknown;
  /** Leaves `_total` off counters' names. */
  readonly without_type_suffix?: unknown;
  /** No effect: the resource is served as target_info. */
  readonly with_resource_constant_labels?: unknown;
}

export interface TelemetryMetricsReadersItemPullExporter {
  /** Serves `/metrics` as Prometheus text. */
  readonly prometheus?: Block<TelemetryMetricsReadersItemPullExporterPrometheus>;
}

export interface TelemetryMetricsReadersItemPull {
  /** How to serve. */
  readonly exporter?: Block<TelemetryMetricsReadersItemPullExporter>;
}

export interface TelemetryMetricsReadersItemPeriodicExporterOtlp {
  /** The OTLP transport. */
  readonly protocol?: unknown;
  /** A URL, or `host:port`. Over HTTP, a URL without a path gets `/v1/metrics`. */
  readonly endpoint?: unknown;
  /** Uses no TLS when `endpoint` has no scheme. */
  readonly insecure?: unknown;
  /** A PEM file of authorities that replaces the system's. */
  readonly certificate?: unknown;
  /** A PEM certificate file, for mutual TLS. */
  readonly client_certificate?: unknown;
  /** The PEM key file of `client_certificate`. */
  readonly client_key?: unknown;
  /** Headers for every request: a list of `name` and `value`, or a map. */
  readonly headers?: Block<AnyKeys> | List<Block<PrometheusExporterResponseHeadersItem>>;
  /** Not supported: write them under headers. */
  readonly headers_list?: unknown;
  /** How requests are compressed. */
  readonly compression?: unknown;
  /** Milliseconds to wait for each request. */
  readonly timeout?: unknown;
  /** `delta` sends counters' increases; the others send totals. */
  readonly temporality_preference?: unknown;
  /** No effect: the agent's own metrics hold no histogram. */
  readonly default_histogram_aggregation?: unknown;
}

export interface TelemetryMetricsReadersItemPeriodicExporter {
  /** Pushes over OTLP. */
  readonly otlp?: Block<TelemetryMetricsReadersItemPeriodicExporterOtlp>;
  /** Not supported: use otlp, or a pull reader. */
  readonly console?: unknown;
}

export interface TelemetryMetricsReadersItemPeriodic {
  /** Milliseconds between pushes. */
  readonly interval?: unknown;
  /** Milliseconds to wait for each push. */
  readonly timeout?: unknown;
  /** Where to push. */
  readonly exporter?: Block<TelemetryMetricsReadersItemPeriodicExporter>;
}

export interface TelemetryMetricsReadersItem {
  /** Serves the metrics. */
  readonly pull?: Block<TelemetryMetricsReadersItemPull>;
  /** Pushes the metrics. */
  readonly periodic?: Block<TelemetryMetricsReadersItemPeriodic>;
}

export interface TelemetryMetrics {
  /** `none` turns the metrics off; `basic`, `normal` and `detailed` all give every metric. */
  readonly level?: unknown;
  /** Where the metrics go. Without this and `address`, they are served on `localhost:8888`. */
  readonly readers?: List<Block<TelemetryMetricsReadersItem>>;
  /** The older way to write one `pull` reader, such as `:8888`. */
  readonly address?: unknown;
  /** Not supported: drop or rename the agent's own metrics where they are scraped. */
  readonly views?: unknown;
}

export interface TelemetryResourceValueItem {
  /** The key. */
  readonly name?: unknown;
  /** The value. */
  readonly value?: unknown;
}

export interface TelemetryResource {
  readonly [key: string]: List<Block<TelemetryResourceValueItem>>;
}

export interface Telemetry {
  /** The agent's own logs. */
  readonly logs?: Block<TelemetryLogs>;
  /** The agent's own metrics. */
  readonly metrics?: Block<TelemetryMetrics>;
  /** Attributes of the agent's own metrics: a map, or a list under `attributes`. `""` removes a default. */
  readonly resource?: Block<TelemetryResource>;
  /** No effect: the agent makes no traces. */
  readonly traces?: unknown;
}

export interface Service {
  readonly extensions?: unknown;
  readonly pipelines?: Block<Pipelines>;
  readonly telemetry?: Block<Telemetry>;
}

export interface ConfigObject {
  readonly receivers?: Block<Receivers>;
  readonly processors?: Block<Processors>;
  readonly exporters?: Block<Exporters>;
  readonly extensions?: Block<Extensions>;
  readonly connectors?: unknown;
  readonly service?: Block<Service>;
}
