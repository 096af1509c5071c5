// Runs the parser's properties for longer than `npm test` does, from a new seed: `npm run fuzz -- [runs] [seed]`.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";

const [runs = "20000", seed = String(randomInt(2 ** 31))] = process.argv.slice(2);
console.log(`${runs} runs of each property; repeat them with: npm run fuzz -- ${runs} ${seed}`);
const vitest = ["node_modules/vitest/vitest.mjs", "run", "test/receiver/properties.test.ts"];
const env = { ...process.env, FUZZ_RUNS: runs, FUZZ_SEED: seed };
process.exit(spawnSync(process.execPath, vitest, { stdio: "inherit", env }).status ?? 1);
