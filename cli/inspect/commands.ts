/** The commands that ask a running agent, and their flags. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { durationArgument } from "../options.ts";

function wholeArgument(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Write a whole number from 1 to ${most}.`);
  };
}

function windowArgument(text: string): number {
  if (durationArgument(text) > 10_000) throw new InvalidArgumentError("Write at most 10s.");
  return durationArgument(text);
}

export function addInspectCommands(program: Command): void {
  const add = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .addOption(
        new Option(
          "--endpoint <address>",
          "the agent's inspect extension; else that of --config, or localhost:8127",
        ).env("OTEL_STATSD_INSPECT_ENDPOINT"),
      )
      .option("--token-file <file>", "a file that holds its token (or env: OTEL_STATSD_INSPECT_TOKEN)")
      .option("--json", "print JSON");

  add("tap", "stream the lines that a running agent receives, with their senders")
    .option("--invalid", "only faulty lines; those that the config drops are summed up on stderr")
    .option("--dropped", "only lines that the config drops on purpose; with --invalid, both kinds")
    .option("--metric <name>", "only lines that the mapping rules take to this metric")
    .option("--match <glob>", "only names that match as they are sent, with * and ?")
    .action(async (_, command) => (await import("../commands/tap.ts")).tap(command.optsWithGlobals()));

  add("top", "show a running agent's busiest metrics, and sample rates for them")
    .option("--search <text>", "only metrics whose sent, mapped or exported name holds this text")
    .addOption(new Option("--sort <column>", "what to rank by").choices(["rate", "series"]).default("rate"))
    .option("--limit <count>", "how many metrics to show", wholeArgument(1000), 20)
    .option("--window <duration>", "measure for at least this long (default: 2s)", windowArgument)
    .option("--target <lines>", "the lines a second that a suggested rate aims at", wholeArgument(1e9), 1000)
    .option("--once", "print once, even to a terminal")
    .action(async (_, command) => (await import("../commands/top.ts")).top(command.optsWithGlobals()));

  add("why", "follow a metric through a running agent, to its exported name or to where it stops")
    .argument("<name>", "the name as it is sent, mapped or exported")
    .action(async (name, _, command) => (await import("../commands/why.ts")).why(name, command.optsWithGlobals()));

  add("status", "show a running agent's traffic, memory, pipelines, dropped points and costs").action(
    async (_, command) => (await import("../commands/status.ts")).status(command.optsWithGlobals()),
  );

  add("wait-flush", "wait until a running agent has flushed all that it has received")
    .option("--timeout <duration>", "fail after this long", durationArgument)
    .action(async (_, command) => (await import("../commands/wait-flush.ts")).waitFlush(command.optsWithGlobals()));
}
