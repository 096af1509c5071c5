/** Why a line cannot be parsed. The names are label values of the agent's own metrics. */
export const PARSE_FAULTS = {
  empty_name: "the metric name is empty",
  missing_value: "there is no value; a line is name:value|type (dialects: [netdata] counts such lines as 1)",
  missing_type: "there is no type; a line is name:value|type (dialects: [netdata] takes such lines for counters)",
  unknown_type: "the type is not one of c, g, ms, h, d, s, m, C and kv",
  joined_lines: "another line follows without a newline, so where this one ends is unknown; end every line with one",
  bad_value: "the value is not a number",
  non_finite_value: "the value is NaN or infinite",
  ambiguous_comma: "the comma could be a decimal point or a thousands separator",
  bad_rate: "the sample rate is not a number",
  rate_too_small: "the sample rate is below 1e-9",
  bad_timestamp: "the timestamp is not a whole number of seconds since 1970",
  too_many_tags: "the line has more tags than max_tags",
  line_too_long: "the line is longer than max_line_length",
  truncated: "the line was cut off before its end",
  bad_prefix: "the ^hh prefix reaches beyond the previous line of its datagram",
  bad_event: "the event is not _e{title bytes,text bytes}:title|text",
  bad_service_check: "the service check is not _sc|name|status with a status from 0 to 3",
} as const;
export type ParseFault = keyof typeof PARSE_FAULTS;

/** Why a part of a line is left out while the rest is taken. */
export const SKIPS = {
  unknown_field: "it may be a field of a later DogStatsD version",
  stray_text: "it is no field that the line can have",
  repeated_field: "a later field of the same kind replaces it",
  repeated_tag: "a later tag has the same key",
  empty_tag_key: "the tag has no key",
  scope_tag: "it tells veneur where to aggregate, and describes nothing that was measured",
  unused_timestamp: "only counters and gauges take a timestamp",
  bad_origin: "a pod, container or inode is named by up to 128 letters, digits, dots, hyphens and underscores",
} as const;
export type Skip = keyof typeof SKIPS;

/** Ways in which a line was wrong and is taken all the same. */
export const REPAIRS = [
  "decimal_comma",
  "rate_out_of_range",
  "invalid_utf8",
  "missing_value",
  "missing_type",
  ...(Object.keys(SKIPS) as Skip[]),
] as const;
export type Repair = (typeof REPAIRS)[number];
