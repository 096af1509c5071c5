/** The passwords and tokens that a URL can hold. */
import { REDACTED } from "./secret.ts";

/** Up to the last `@`, because a password that was not percent-encoded may itself hold `@`, `/` or `#`. */
const URL_PASSWORD = /(:\/\/[^\s:/]*:)\S*@/g;
const URL_TOKEN = /(:\/\/)[^\s:/@]+@/g;
const SECRET_PARAMETER = /[?&][^\s=&]*(?:auth|credential|key|pass|secret|sig|token)[^\s=&]*=/.source;
const QUERY_SECRET = new RegExp(`(${SECRET_PARAMETER})[^\\s&#]+`, "gi");
const BLANK_QUERY_SECRET = new RegExp(`${SECRET_PARAMETER}(?:[&#]|$)`, "i");
const BLANK_USER_OR_PASSWORD = /:\/\/(?::\S*|[^\s:/]*:)?@/;

export function redactUrls(text: string): string {
  if (!text.includes("://")) return text;
  return text
    .replace(URL_PASSWORD, `$1${REDACTED}@`)
    .replace(URL_TOKEN, `$1${REDACTED}@`)
    .replace(QUERY_SECRET, `$1${REDACTED}`);
}

/** Whether a URL has the place for a user, a password or a token, and nothing in it. */
export function hasBlankUrlSecret(text: string): boolean {
  return text.includes("://") && (BLANK_USER_OR_PASSWORD.test(text) || BLANK_QUERY_SECRET.test(text));
}
