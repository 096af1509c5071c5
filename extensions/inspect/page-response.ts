import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { builtFile } from "../../config/package.ts";
import { sendText } from "../../net/http-response.ts";

function hashOf(html: string, tag: "script" | "style"): string {
  const content = html.slice(html.indexOf(`<${tag}>`) + `<${tag}>`.length, html.indexOf(`</${tag}>`));
  return `'sha256-${createHash("sha256").update(content).digest("base64")}'`;
}

/** Only the page's own script and style run, it can reach only this server, and no text can be made into markup. */
function policyFor(html: string): string {
  return [
    "default-src 'none'",
    `script-src ${hashOf(html, "script")}`,
    `style-src ${hashOf(html, "style")}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; ");
}

export async function sendPage(response: ServerResponse): Promise<void> {
  const html = await readFile(builtFile("#inspect-page"), "utf8");
  response.setHeader("content-security-policy", policyFor(html));
  response.setHeader("referrer-policy", "no-referrer");
  sendText(response, 200, html, "text/html; charset=utf-8");
}
