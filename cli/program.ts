/** The commands and their flags. Each command's code loads only when it runs. */
import { Command, Option } from "commander";
import { VERSION } from "../config/package.ts";
import { FORMATS } from "../migrate/converter.ts";
import { neutralise } from "../model/text.ts";
import { addInspectCommands } from "./inspect/commands.ts";
import { collect, durationArgument } from "./options.ts";

export function createProgram(): Command {
  const program = new Command("otel-statsd")
    .description(
      "A StatsD and DogStatsD agent that reads an OpenTelemetry Collector config.\n" +
        "Without a command it runs the agent; without --config, a built-in pipeline on loopback.",
    )
    .version(`otel-statsd version ${VERSION}`, "-v, --version", "print the version")
    .option("-c, --config <uri>", "a file, or file:, env:, yaml:, http(s):; repeat to merge", collect)
    .option("--set <key=value>", "set a key after merging, as in a.b.c=10s; repeatable", collect)
    .option("--plugin <module>", "load components from a file or a package; repeatable", collect)
    .option("--feature-gates <list>", "Collector gates to turn on (+id) or off (-id)", collect)
    .option("--watch", "reload when a config or mapping file changes")
    .option("--shutdown-timeout <duration>", "how long to deliver after SIGTERM (default: 8s)", durationArgument)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(text.split("\n").map(neutralise).join("\n")) })
    .showHelpAfterError("Run otel-statsd --help for the commands and flags.")
    .helpCommand(true);

  program
    .command("validate")
    .description("check a config without starting it")
    .option("--reload", "also fail, as a reload does, on a header or secret that an unset variable leaves empty")
    .action(async (_, command) => (await import("./commands/validate.ts")).validate(command.optsWithGlobals()));

  program
    .command("explain")
    .description("show what would become of a StatsD line, without sending anything")
    .argument("<line>", "the line, in single quotes, such as 'api.hits:1|c|#env:prod'")
    .addHelpText("after", "\nExit status: 0 exported, 1 bad config or usage, 2 rejected, 3 dropped.")
    .action(async (line, _, command) =>
      (await import("./commands/explain.ts")).explain(line, command.optsWithGlobals()),
    );

  program
    .command("print-config")
    .alias("print-initial-config")
    .description("print the config with its defaults filled in")
    .addOption(new Option("--mode <mode>", "whether to hide secrets").choices(MODES).default("redacted"))
    .addOption(new Option("--format <format>", "the output's format").choices(["yaml", "json"]).default("yaml"))
    .addOption(
      new Option("--validate [bool]", "also make the components, as validate does")
        .choices(["true", "false"])
        .preset("true")
        .default("true"),
    )
    .action(async (_, command) => (await import("./commands/print-config.ts")).printConfig(command.optsWithGlobals()));

  program
    .command("migrate")
    .description("convert the config of a Collector or of another StatsD server")
    .usage("<file> --out <dir> [options] [-- flags of statsd_exporter]")
    .argument("[file...]", "a Collector, CloudWatch agent, Datadog Agent, Telegraf, Etsy statsd or mapping file")
    .requiredOption("--out <dir>", "the directory to write otel-statsd.yaml to")
    .addOption(new Option("--from <format>", "the file's format, which is otherwise detected").choices(FORMATS))
    .option("--force", "replace files that exist")
    .action(async (words, _, command) =>
      (await import("./commands/migrate.ts")).migrate(words, command.optsWithGlobals()),
    );

  program
    .command("components")
    .description("list the component types and feature gates")
    .action(async (_, command) => (await import("./commands/components.ts")).components(command.optsWithGlobals()));

  addInspectCommands(program);

  // Set last, because commands inherit it. The action words the error, since a stray word is often a config's path.
  return program.allowExcessArguments().action(async (options) => {
    const [stray] = program.args;
    if (stray !== undefined) program.error(`error: unknown command '${stray}'; ${await adviseOn(stray, program)}`);
    (await import("./heap.ts")).prepareHeap();
    await (await import("./commands/run.ts")).run(options);
  });
}

const MODES = ["redacted", "unredacted"];

async function adviseOn(word: string, program: Command): Promise<string> {
  if (/[./\\]/.test(word)) return `to run a config, write --config ${word}`;
  const { suggest } = await import("../config/suggest.ts");
  const names = program.commands.map((command) => command.name());
  return suggest(word, names, "the commands are");
}
