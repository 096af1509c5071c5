#!/usr/bin/env node
import { exitWhenOutputCloses, reportFailure } from "./output.ts";
import { createProgram } from "./program.ts";

exitWhenOutputCloses();
await createProgram().parseAsync().catch(reportFailure);
