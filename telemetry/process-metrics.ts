import type { Family, MetricRegistry } from "./metric-registry.ts";

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export function registerProcessMetrics(registry: MetricRegistry): void {
  const add = (type: Family["type"], name: string, unit: string, description: string, read: () => number): void => {
    registry.family(type, name, description, unit).readers.add((observe) => observe(read()));
  };
  add("counter", "otelcol_process_uptime", "s", "Seconds since the process started.", () => process.uptime());
  add("counter", "otelcol_process_cpu_seconds", "s", "User and system CPU time of all threads.", cpuSeconds);
  add("gauge", "otelcol_process_memory_rss", "By", "Resident memory of the process.", () => process.memoryUsage.rss());
  add(
    "gauge",
    "otelcol_process_runtime_heap_alloc_bytes",
    "By",
    "The main thread's used heap.",
    () => process.memoryUsage().heapUsed,
  );
}
