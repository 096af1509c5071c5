import fc from "fast-check";

// A fixed seed makes every run the same. `npm run fuzz` sets both variables to search further.
fc.configureGlobal({
  seed: Number(process.env.FUZZ_SEED ?? 8125),
  numRuns: Number(process.env.FUZZ_RUNS ?? 100),
});
