import { closeSync, constants, openSync, writeFileSync } from "node:fs";
import { ConfigError } from "../config/error.ts";
import { errorText, neutralise } from "../model/text.ts";
import { PipeWriter } from "../net/pipe-writer.ts";

/** Never waits for a reader. `onLost` is called for a line that could not be written. */
export type LogOutput = (line: string, onLost: () => void) => void;

/** They outlive reloads, so that lines which wait for a reader keep their order and their limit. */
const writers: { stdout?: PipeWriter; stderr?: PipeWriter } = {};

function streamOutput(name: "stdout" | "stderr"): LogOutput {
  writers[name] ??= new PipeWriter(process[name], name);
  const writer = writers[name];
  return (line, onLost) => void writer.write(Buffer.from(`${line}\n`)).catch(onLost);
}

/** With O_NONBLOCK, a FIFO that is full or has no reader fails the call, and does not stop the process. */
function append(path: string, text: string): void {
  const fd = openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | constants.O_NONBLOCK);
  try {
    writeFileSync(fd, text);
  } finally {
    closeSync(fd);
  }
}

/** The file is opened for each line: logs are few, and it can then be rotated without a signal. */
function fileOutput(path: string): LogOutput {
  try {
    append(path, "");
  } catch (error) {
    // The reader of a FIFO may come later.
    if ((error as NodeJS.ErrnoException).code !== "ENXIO") throw error;
  }
  return (line, onLost) => {
    try {
      append(path, `${line}\n`);
    } catch (error) {
      streamOutput("stderr")(`${line}\t(not logged to its file: ${neutralise(errorText(error))})`, onLost);
    }
  };
}

/** Opens one entry of `output_paths`. */
export function openLogOutput(path: string): LogOutput {
  if (path === "stderr" || path === "/dev/stderr") return streamOutput("stderr");
  if (path === "stdout" || path === "/dev/stdout") return streamOutput("stdout");
  try {
    return fileOutput(path.replace(/^file:\/\//, ""));
  } catch (error) {
    throw new ConfigError({ path: ["logs", "output_paths"], message: `cannot write logs: ${errorText(error)}` });
  }
}
