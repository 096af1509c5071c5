import * as z from "zod";
import { duration, fileMode, unsupported } from "../../config/values.ts";

const rotation = z.strictObject({
  max_megabytes: z.int().min(0).default(100).describe("The size in MiB that a file stays within. 0 means 100."),
  max_days: z.int().min(0).default(0).describe("Removes rotated files older than this many days. 0 keeps them."),
  max_backups: z.int().min(0).default(100).describe("How many rotated files to keep. 0 keeps all."),
  localtime: z.boolean().default(false).describe("Names rotated files by local time instead of UTC."),
});

const groupBy = z.strictObject({
  enabled: z.boolean().default(false).describe("Writes each resource to the file that one of its attributes names."),
  resource_attribute: z
    .string()
    .min(1)
    .default("fileexporter.path_segment")
    .describe("The resource attribute whose value replaces the `*` in `path`."),
  max_open_files: z.int().min(1).default(100).describe("How many files stay open at once."),
});

export const schema = z
  .strictObject({
    path: z.string().min(1).describe("The file to write."),
    format: z
      .enum(["json", "proto"])
      .default("json")
      .describe("`json` is OTLP JSON, one request a line. `proto` puts each request behind a 4-byte length."),
    append: z.boolean().default(false).describe("Keeps what the file holds at the start, instead of emptying it."),
    compression: z
      .enum(["", "zstd"])
      .optional()
      .describe("`zstd` compresses each request, and puts it behind a 4-byte length."),
    compression_params: z
      .strictObject({ level: z.int().min(0).max(22).default(0).describe("The zstd level. 0 means the fastest.") })
      .optional()
      .describe("Settings of the compression."),
    flush_interval: duration
      .prefault("1s")
      .describe("The longest that data waits in a buffer. Every batch is written at once, so any value holds."),
    create_directory: z.boolean().default(false).describe("Creates the file's directory if it is missing."),
    directory_permissions: fileMode.prefault("0755").describe("The mode of the directories that are created."),
    rotation: rotation
      .optional()
      .meta({ onWhenPresent: true, description: "Starts a new file when one is full. The key alone turns it on." }),
    group_by: groupBy.prefault({}).describe("One file for each value of a resource attribute."),
    encoding: unsupported("there are no encoding extensions; use `format: json` or `format: proto`"),
  })
  .superRefine(({ path, group_by }, context) => {
    if (group_by.enabled && !/^[^*]+\*[^*]*$/.test(path)) {
      const message = "must hold exactly one *, and not start with it, when group_by is enabled";
      context.addIssue({ code: "custom", path: ["path"], message });
    }
  });

export type FileConfig = z.output<typeof schema>;
export type Rotation = z.output<typeof rotation>;
