/** For each reason for which a built-in component drops points: what happened, and the key that would mend it. */

const EXPLANATIONS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    filtered: "the processor's conditions match it; narrow them to keep it",
    ottl_error: "a statement failed on it; mend the statement, or set error_mode: ignore",
    stream_limit: "the processor keeps no more totals; raise max_streams",
    negative_counter: "a Prometheus counter cannot fall; give it a mapping rule with as: updown, or send it as a gauge",
    type_conflict:
      "a metric of another type holds its Prometheus name; rename one of them with a mapping rule that has match_metric_type",
    sample_replaced:
      "a gauge holds only a timer's last sample; set observer_type: histogram in timer_histogram_mapping",
    invalid_name: "its name has no character that Prometheus accepts; rename it, or set a UTF-8 translation_strategy",
    stream_conflict: "another cumulative stream has the same name and labels; leave out deltatocumulative",
    out_of_order: "a point was older than its series' value; check the timestamps that the client sends",
    out_of_range: "a value is not a number or would overflow its total; check the client's values and sample rate",
    invalid_value: "the backend cannot take a value of that size; check the client's values",
    invalid_count: "a count is too large for the backend; check the client's sample rate",
    series_limit: "the exporter keeps no more series; raise its max_series, or set drop_tags on the receiver",
    sample_limit: "the interval's timer samples are over the limit; raise etsy.max_samples",
    memory_limit: "the memory budget has no room; give the agent more, or set max_values_per_tag on the receiver",
    too_large: "a point is larger than the backend allows; remove its long tags with drop_tags on the receiver",
    cumulative_baseline: "a total's first point only sets the baseline; retain_initial_value_of_delta_metric sends it",
    no_samples: "the interval had no sample, so there was nothing to send",
    not_declared: "it is only a field of the log event, and no metric; add it to metric_declarations",
    no_group: "its resource lacks the attribute that names the file; see group_by.resource_attribute",
    write_failed: "the file could not be written; check path and the disk",
    queue_full: "the sending queue was full; raise sending_queue.queue_size",
    retries_exhausted: "the backend failed for too long; raise retry_on_failure.max_elapsed_time",
    rejected: "the backend refused the request for good; the exporter's last error says why",
    partial_success: "the backend refused some points of a request; the agent's log has its message",
    too_old: "the backend takes no events that old; check the timestamps that the client sends",
    too_new: "the backend takes no events that far ahead; check the clocks",
    encode_failed: "the batch could not be encoded; the agent's log says why",
    format_changed: "a queued request was in a format that the new config does not send",
    storage_damaged: "a request on disk was damaged; check the directory of file_storage",
    refused: "the component threw an error; its last error says which",
    stalled: "the component had not finished with earlier batches",
    shutdown: "it had not been delivered when a reload stopped the component; raise --shutdown-timeout",
  }),
);

export function explainDrop(reason: string): string {
  return EXPLANATIONS.get(reason) ?? "the component's own reason; see its documentation and the agent's log";
}
