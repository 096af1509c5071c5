/** The `delta_to_cumulative` processor turns each interval's deltas into running totals. */

import type { ProcessorFactory } from "../../model/component.ts";
import { addSeriesCosts } from "../../model/memory.ts";
import { Accumulator, STREAM_BYTES } from "./accumulator.ts";
import { type Config, schema } from "./config.ts";

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "delta_to_cumulative",
  schema,
  create(config, { next, metrics, logger }) {
    const limits = { maxStaleMs: config.max_stale, maxStreams: config.max_streams };
    const accumulator = new Accumulator(limits, (points, reason, { descriptor }) => {
      metrics.dropped(points, reason, [descriptor]);
      if (reason === "memory_limit") logger.warnLimited("Dropped the points of new series; the memory budget is full");
      else
        logger.warnLimited("Dropped the points of new series; raise max_streams", { max_streams: config.max_streams });
    });
    metrics.gauge("otelcol_deltatocumulative_streams_tracked", "Totals that are kept.", (observe) =>
      observe(accumulator.size),
    );
    metrics.gauge("otelcol_deltatocumulative_streams_limit", "The most totals to keep.", (observe) =>
      observe(config.max_streams),
    );
    return {
      get seriesCost() {
        return addSeriesCosts({ kept: STREAM_BYTES }, { kept: next.seriesCost?.keptIfCumulative });
      },
      start(handover) {
        if (handover instanceof Accumulator) accumulator.inherit(handover);
      },
      consume: (batch) => next.consume(accumulator.add(batch)),
      handOver: () => accumulator,
      retire: () => accumulator,
    };
  },
};
