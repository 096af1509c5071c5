#!/usr/bin/env node
/** The `otel-statsd` command starts here. It imports nothing until SIGHUP can no longer kill a starting agent. */
let wasHungUp = false;

// An agent has not read its config yet, so there is nothing to reload.
function noteHangUp(): void {
  wasHungUp = true;
}

/** The other commands end with their terminal, as usual. */
function restoreHangUp(): void {
  process.off("SIGHUP", noteHangUp);
  if (wasHungUp) process.kill(process.pid, "SIGHUP");
}

process.on("SIGHUP", noteHangUp);
const [{ exitWhenOutputCloses, reportFailure }, { createProgram }] = await Promise.all([
  import("./output.ts"),
  import("./program.ts"),
]);
exitWhenOutputCloses();
await createProgram().hook("preSubcommand", restoreHangUp).parseAsync().catch(reportFailure);
