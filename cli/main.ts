#!/usr/bin/env node
/** The `otel-statsd` command starts here. */
import { exitWhenOutputCloses, reportFailure } from "./output.ts";
import { createProgram } from "./program.ts";

exitWhenOutputCloses();
await createProgram().parseAsync().catch(reportFailure);
