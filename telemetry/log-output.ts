import { Console } from "node:console";
import { appendFileSync } from "node:fs";
import { ConfigError } from "../config/error.ts";
import { errorText, neutralise } from "../model/text.ts";

export type LogOutput = (line: string) => void;

/** A `Console` swallows EPIPE, so a log reader that goes away does not end the process. */
function streamOutput(stream: NodeJS.WriteStream): LogOutput {
  const console = new Console(stream);
  return (line) => console.log("%s", line);
}

/** The file is opened for each line: logs are few, and it can then be rotated without a signal. */
function fileOutput(path: string): LogOutput {
  appendFileSync(path, "");
  return (line) => {
    try {
      appendFileSync(path, `${line}\n`);
    } catch (error) {
      streamOutput(process.stderr)(`${line}\t(not logged to its file: ${neutralise(errorText(error))})`);
    }
  };
}

/** Opens one entry of `output_paths`. */
export function openLogOutput(path: string): LogOutput {
  if (path === "stderr" || path === "/dev/stderr") return streamOutput(process.stderr);
  if (path === "stdout" || path === "/dev/stdout") return streamOutput(process.stdout);
  try {
    return fileOutput(path.replace(/^file:\/\//, ""));
  } catch (error) {
    throw new ConfigError({ path: ["logs", "output_paths"], message: `cannot write logs: ${errorText(error)}` });
  }
}
