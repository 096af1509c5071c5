/** The agent's own metrics, as plain numbers. The SDK observes them, so it need not be loaded until someone looks. */
import type { ComponentMetrics, Counter, Labels, Observe } from "../model/component-metrics.ts";

type Reader = (observe: Observe) => void;

/** One metric name, with every component's series. */
export interface Family {
  readonly name: string;
  readonly description: string;
  readonly type: "counter" | "gauge";
  readonly unit: string;
  readonly readers: Set<Reader>;
}

/** One component instance's metrics. Its gauges are read only between `open` and `close`. */
export interface MetricScope extends ComponentMetrics {
  open(): void;
  close(): void;
}

/** Reasons under which points are left out by design, and not lost. */
export const INTENDED_DROPS: ReadonlySet<string> = new Set(["filtered", "cumulative_baseline", "no_samples"]);

export class MetricRegistry {
  /** The points that all components together have dropped, but for those left out by design. */
  lostPoints = 0;
  readonly #families = new Map<string, Family>();
  readonly #counters = new Map<string, Counter>();
  /** What the open scopes want run before a collection. */
  readonly refreshers = new Set<() => void>();

  families(): Iterable<Family> {
    return this.#families.values();
  }

  family(type: Family["type"], name: string, description: string, unit = ""): Family {
    if (!/^[a-zA-Z]\w{0,254}$/.test(name)) {
      throw new TypeError(`${JSON.stringify(name)} is not a metric name; use letters, digits and underscores`);
    }
    const family = this.#families.get(name) ?? { name, description, type, unit, readers: new Set() };
    if (family.type !== type) throw new TypeError(`The metric ${name} is already a ${family.type}`);
    this.#families.set(name, family);
    return family;
  }

  /** The same name and owner give the same counter, which is how counters outlive reloads. */
  counter(name: string, description: string, owner: Labels = {}): Counter {
    const key = name + labelsKey(owner);
    const counter = this.#counters.get(key) ?? makeCounter(this.family("counter", name, description), owner);
    this.#counters.set(key, counter);
    return counter;
  }

  scope(owner: Labels): MetricScope {
    const memberships: [Set<unknown>, unknown][] = [];
    let isOpen = false;
    const whileOpen = <Member>(set: Set<Member>, member: Member): void => {
      memberships.push([set, member]);
      if (isOpen) set.add(member);
    };
    const dropped = this.counter("otel_statsd_dropped_points", "Points lost, by component and reason.", owner);
    return {
      counter: (name, description) => this.counter(name, description, owner),
      gauge: (name, description, read) => {
        const reader: Reader = (observe) => read((value, labels) => observe(value, { ...labels, ...owner }));
        whileOpen(this.family("gauge", name, description).readers, reader);
      },
      beforeCollect: (refresh) => whileOpen(this.refreshers, refresh),
      dropped: (points, reason) => {
        dropped.add(points, { reason });
        if (Number.isFinite(points) && points > 0 && !INTENDED_DROPS.has(reason)) this.lostPoints += points;
      },
      open: () => {
        isOpen = true;
        for (const [set, member] of memberships) set.add(member);
      },
      close: () => {
        isOpen = false;
        for (const [set, member] of memberships) set.delete(member);
      },
    };
  }
}

function labelsKey(labels: Labels): string {
  return JSON.stringify(Object.entries(labels).sort());
}

function makeCounter(family: Family, owner: Labels): Counter {
  const series = new Map<string, { readonly labels: Labels; total: number }>();
  family.readers.add((observe) => {
    for (const { total, labels } of series.values()) observe(total, labels);
  });
  return {
    add(amount, labels) {
      // One NaN would spoil the total for good.
      if (!(amount >= 0 && Number.isFinite(amount))) return;
      const key = labels === undefined ? "[]" : labelsKey(labels);
      const known = series.get(key);
      if (known === undefined) series.set(key, { labels: { ...labels, ...owner }, total: amount });
      else known.total += amount;
    },
  };
}
