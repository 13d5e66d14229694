// All the work that a helper thread can do.
import type { Job } from "../../core/base/threads";
import { HERMITE_SAMPLE_JOB } from "../../core/frequency/sparse/adaptive-sweep";
import { RESPONSE_SOLVE_JOB } from "../../core/frequency/sparse/solved-response";
import { PRODUCT_JOB } from "../../core/kernels/instance";
import { FACTORIZATION_JOB } from "../../core/sparse/direct/pencil";

export const JOBS: readonly Job<never, never, unknown>[] = [
  PRODUCT_JOB,
  FACTORIZATION_JOB,
  HERMITE_SAMPLE_JOB,
  RESPONSE_SOLVE_JOB,
];
