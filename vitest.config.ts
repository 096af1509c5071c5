import { defineConfig } from "vitest/config";

const shared = { setupFiles: ["test/support/setup.ts"] };
/** These break or flood the built command, which takes too long for `npm test`. */
const FAULTS = ["test/faults/**/*.test.ts", "test/memory/{command,samples}.test.ts"];

export default defineConfig({
  test: {
    maxWorkers: 3,
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**", "test/package/**", ...FAULTS],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          ...shared,
          name: "interop",
          include: ["test/interop/**/*.test.ts"],
          globalSetup: ["test/interop/peers/setup.ts"],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      {
        test: {
          ...shared,
          name: "package",
          include: ["test/package/**/*.test.ts"],
          testTimeout: 600_000,
          hookTimeout: 600_000,
        },
      },
      { test: { ...shared, name: "faults", include: FAULTS, testTimeout: 60_000, hookTimeout: 60_000 } },
      { test: { ...shared, name: "soak", include: ["test/soak/*.soak.ts"] } },
    ],
  },
});
