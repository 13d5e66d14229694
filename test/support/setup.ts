import fc from "fast-check";

// Property tests are the same on every run; SSM_SEED tries other inputs.
fc.configureGlobal({ seed: Number(process.env.SSM_SEED ?? 1), numRuns: 30 });
