import { neutralise } from "../../../model/text.ts";

/** JSON leaves some control characters as they are, and this output may go straight to a terminal. */
export function jsonLine(value: unknown): string {
  return `${neutralise(JSON.stringify(value))}\n`;
}

/** The returned function takes a stream's text as it comes, and gives the messages that are complete. */
export function jsonLineReader<Message>(): (text: string) => Message[] {
  let unfinished = "";
  return (text) => {
    const lines = (unfinished + text).split("\n");
    unfinished = lines.pop() ?? "";
    return lines.map((line) => JSON.parse(line));
  };
}
