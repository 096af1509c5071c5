/** The form that asks for the bearer token. The token stays in this tab, and never enters a URL. */
import { find } from "./dom.ts";

const KEY = "otel-statsd.token";
const form = find("#sign-in");
const input = find<HTMLInputElement>("#token");

export function storedToken(): string | null {
  return sessionStorage.getItem(KEY);
}

export function isAskingForToken(): boolean {
  return !form.hidden;
}

export function askForToken(wasWrong: boolean): void {
  if (isAskingForToken()) return;
  sessionStorage.removeItem(KEY);
  find("#token-problem").textContent = wasWrong ? "The agent did not accept that token." : "";
  form.hidden = false;
  find("#main").hidden = true;
  input.focus();
}

export function onToken(listener: () => void): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    sessionStorage.setItem(KEY, input.value.trim());
    input.value = "";
    form.hidden = true;
    find("#main").hidden = false;
    listener();
  });
}
