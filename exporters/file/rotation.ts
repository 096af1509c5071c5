/** Rotated files, named as the Collector names them: `data.json` becomes `data-2026-01-31T05-02-14.173-size.json`. */
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join, parse } from "node:path";
import type { Rotation } from "./config.ts";

const DAY_MS = 86_400_000;
const STAMP = /^(\d{4}-\d\d-\d\dT\d\d)-(\d\d)-(\d\d\.\d{3})(?:-size)?$/;

export function maxBytes(rotation: Rotation): number {
  return (rotation.max_megabytes || 100) * 1024 * 1024;
}

function backupPath(path: string, timeMs: number, { localtime }: Rotation): string {
  const { dir, name, ext } = parse(path);
  const shiftMs = localtime ? new Date(timeMs).getTimezoneOffset() * 60_000 : 0;
  const stamp = new Date(timeMs - shiftMs).toISOString().slice(0, -1).replaceAll(":", "-");
  return join(dir, `${name}-${stamp}-size${ext}`);
}

/** Newest first. */
function listBackups(path: string, { localtime }: Rotation): { path: string; timeMs: number }[] {
  const { dir, name, ext } = parse(path);
  const backups = readdirSync(dir || ".").flatMap((file) => {
    const ours = file.startsWith(`${name}-`) && file.endsWith(ext);
    const stamp = ours ? STAMP.exec(file.slice(name.length + 1, file.length - ext.length)) : null;
    if (stamp === null) return [];
    return { path: join(dir, file), timeMs: Date.parse(stamp.slice(1).join(":") + (localtime ? "" : "Z")) };
  });
  return backups.sort((a, b) => b.timeMs - a.timeMs);
}

/** Moves the file aside, and removes the rotated files that are too many or too old. */
export function rotate(path: string, rotation: Rotation): void {
  const now = Date.now();
  let timeMs = now;
  while (existsSync(backupPath(path, timeMs, rotation))) timeMs++;
  if (existsSync(path)) renameSync(path, backupPath(path, timeMs, rotation));
  for (const [index, backup] of listBackups(path, rotation).entries()) {
    const tooMany = rotation.max_backups > 0 && index >= rotation.max_backups;
    const tooOld = rotation.max_days > 0 && backup.timeMs < now - rotation.max_days * DAY_MS;
    if (tooMany || tooOld) rmSync(backup.path, { force: true });
  }
}
