import { join } from "node:path";
import * as z from "zod";
import { duration, fileMode, ignored } from "../../config/values.ts";

const DEFAULT_DIRECTORY =
  process.platform === "win32"
    ? join(process.env.ProgramData ?? "C:\\ProgramData", "Otelcol", "FileStorage")
    : "/var/lib/otelcol/file_storage";

export const schema = z.strictObject({
  directory: z.string().min(1).default(DEFAULT_DIRECTORY).describe("Where to keep the files. One agent may use it."),
  create_directory: z.boolean().default(false).describe("Create the directory if it is missing."),
  directory_permissions: fileMode.prefault("0750").describe("The mode of directories that the agent creates."),
  timeout: duration.prefault("1s").describe("How long to wait for another agent to let go of the directory."),
  fsync: z.boolean().default(false).describe("Wait for the disk at each write, so that data survives a power cut."),
  recreate: ignored("a damaged file is always set aside, and the rest are kept"),
  compaction: ignored("each request is one file, which is removed once it is delivered"),
});

export type FileStorageConfig = z.output<typeof schema>;
