/** Light or dark: the system's choice, unless the reader has chosen the other. */
import { find } from "./dom.ts";

const KEY = "otel-statsd.theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = (): string => (system.matches ? "dark" : "light");

export function startTheme(): void {
  const button = find("#theme");
  const { dataset } = document.documentElement;
  const apply = (): void => {
    dataset.theme = localStorage.getItem(KEY) ?? systemTheme();
    button.textContent = dataset.theme === "dark" ? "Light" : "Dark";
    button.ariaLabel = `${button.textContent} theme`;
    dispatchEvent(new Event("themechange"));
  };
  button.addEventListener("click", () => {
    const chosen = dataset.theme === "dark" ? "light" : "dark";
    if (chosen === systemTheme()) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, chosen);
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
