// The QP of a predictive controller in C89: `ActiveSetSolver` and `MoveOptimizer`, function for function.
import { PENALTY_FACTORS, type MoveOptimizer } from "../../../core/design/mpc/move-optimizer";
import { ACTIVE_SET_TOLERANCES, type RealType } from "../../../core/optimization/active-set";
import { formatLiteral, formatTable } from "./statements";

export interface RoutineCode {
  /** The definition of the type NAME_workspace. */
  readonly workspaceType: string;
  readonly workspaceBytes: number;
  /** The tables and functions, which end with NAME_move and need math.h. */
  readonly definitions: string;
}

/** Stands for an infinite limit, which C89 cannot write in an initializer. */
const UNBOUNDED = { double: 1e300, float: 1e37 };

/** `$` stands for the name of the routine. `formatSolver` replaces REAL, the tolerances and the names of math.h. */
const SOLVER_TEMPLATE = `
static REAL $_dot(const REAL *a, const REAL *b, long length)
{
    REAL s0 = 0, s1 = 0, s2 = 0, s3 = 0;
    long k;
    for (k = length; k >= 4; k -= 4, a += 4, b += 4) {
        s0 += a[0] * b[0];
        s1 += a[1] * b[1];
        s2 += a[2] * b[2];
        s3 += a[3] * b[3];
    }
    for (; k > 0; k--) s0 += *a++ * *b++;
    return (s0 + s2) + (s1 + s3);
}

static void $_add_multiple(REAL *target, REAL factor, const REAL *source, long length)
{
    long k;
    for (k = 0; k < length; k++) target[k] += factor * source[k];
}

static void $_rotate(REAL *a, long gap, long stride, long count, REAL c, REAL s)
{
    long k;
    for (k = 0; k < count * stride; k += stride) {
        REAL first = a[k], second = a[k + gap];
        a[k] = c * first + s * second;
        a[k + gap] = c * second - s * first;
    }
}

static REAL $_clamp(REAL value, REAL lower, REAL upper)
{
    return value < lower ? lower : value > upper ? upper : value;
}

static REAL $_get_value(const $_workspace *w, long row)
{
    return w->offsets[row] + $_dot($_normals + $_row_starts[row], w->solution, $_row_starts[row + 1] - $_row_starts[row]);
}

static REAL $_get_bound(const $_workspace *w, long row)
{
    return w->sides[row] > 0 ? $_upper[row] : $_lower[row];
}

static REAL $_get_multiplier_limit(const $_workspace *w, long row, int direction)
{
    if (direction != w->sides[row] && $_lower[row] != $_upper[row]) return 0;
    return direction * ($_weights[row] > 0 ? w->penalty * $_weights[row] : HUGE_VAL);
}

static void $_substitute_backward($_workspace *w)
{
    long k;
    for (k = 0; k < w->active_count; k++) w->dual_step[k] = w->coordinates[k];
    for (k = w->active_count - 1; k >= 0; k--) {
        w->dual_step[k] /= w->R[k * $_N + k];
        $_add_multiple(w->dual_step, -w->dual_step[k], w->R + k * $_N, k);
    }
}

static void $_remove_active_row($_workspace *w, long index)
{
    long i, k, count = --w->active_count;
    w->row_states[w->active_rows[index]] = $_INACTIVE;
    for (k = index; k < count; k++) {
        REAL *diagonal = w->R + (k + 1) * $_N + k;
        REAL radius = sqrt(diagonal[0] * diagonal[0] + diagonal[1] * diagonal[1]);
        REAL c = diagonal[0] / radius, s = diagonal[1] / radius;
        $_rotate(diagonal, 1, $_N, count - k, c, s);
        $_rotate(w->Q + k * $_N, $_N, 1, $_N, c, s);
        for (i = 0; i <= k; i++) w->R[k * $_N + i] = w->R[(k + 1) * $_N + i];
        w->active_rows[k] = w->active_rows[k + 1];
    }
}

static void $_restore_dual_feasibility($_workspace *w)
{
    long k, previous_count = -1;
    for (k = 0; k < $_ROWS; k++) {
        w->multipliers[k] = 0;
        w->row_states[k] = $_INACTIVE;
    }
    while (previous_count != w->active_count) {
        previous_count = w->active_count;
        for (k = 0; k < previous_count; k++) {
            REAL distance = w->offsets[w->active_rows[k]] - $_get_bound(w, w->active_rows[k]);
            w->coordinates[k] = (distance - $_dot(w->R + k * $_N, w->coordinates, k)) / w->R[k * $_N + k];
        }
        $_substitute_backward(w);
        for (k = previous_count - 1; k >= 0; k--) {
            REAL limit = $_get_multiplier_limit(w, w->active_rows[k], w->dual_step[k] > 0 ? 1 : -1);
            if (fabs(w->dual_step[k]) <= fabs(limit)) continue;
            $_remove_active_row(w, k);
            w->iteration_count++;
        }
    }
    for (k = 0; k < $_N; k++) w->solution[k] = 0;
    for (k = 0; k < w->active_count; k++) {
        w->multipliers[w->active_rows[k]] = w->dual_step[k];
        w->row_states[w->active_rows[k]] = $_ACTIVE;
        $_add_multiple(w->solution, -w->coordinates[k], w->Q + k * $_N, $_N);
    }
}

static long $_find_violated_row($_workspace *w)
{
    REAL norm = w->solution_norm = sqrt($_dot(w->solution, w->solution, $_N)), worst_violation = 0;
    long row, worst_row = -1;
    int worst_side = 0;
    for (row = 0; row < $_ROWS; row++) {
        REAL offset = w->offsets[row], multiplier = w->multipliers[row], value, violation;
        int side;
        if (w->row_states[row] != $_INACTIVE) continue;
        if (multiplier == 0 && offset + norm <= $_upper[row] && offset - norm >= $_lower[row]) continue;
        value = $_get_value(w, row);
        side = multiplier > 0 || (multiplier == 0 && value > $_upper[row]) ? 1 : -1;
        violation = side > 0 ? value - $_upper[row] : $_lower[row] - value;
        if (multiplier != 0) violation = -violation;
        if (violation > worst_violation && violation > FEASIBILITY * (fabs(offset) + norm)) {
            worst_row = row;
            worst_side = side;
            worst_violation = violation;
        }
    }
    if (worst_row >= 0) w->sides[worst_row] = (signed char)worst_side;
    return worst_row;
}

static REAL $_orthogonalize_row($_workspace *w, long row)
{
    long k, length = $_row_starts[row + 1] - $_row_starts[row];
    REAL curvature;
    for (k = 0; k < $_N; k++) w->primal_step[k] = k < length ? $_normals[$_row_starts[row] + k] : 0;
    for (k = 0; k < w->active_count; k++) w->coordinates[k] = $_dot(w->Q + k * $_N, w->primal_step, length);
    for (k = 0; k < w->active_count; k++) $_add_multiple(w->primal_step, -w->coordinates[k], w->Q + k * $_N, $_N);
    curvature = $_dot(w->primal_step, w->primal_step, $_N);
    if (2 * curvature < 1) {
        for (k = 0; k < w->active_count; k++) {
            REAL correction = $_dot(w->Q + k * $_N, w->primal_step, $_N);
            w->coordinates[k] += correction;
            $_add_multiple(w->primal_step, -correction, w->Q + k * $_N, $_N);
        }
        curvature = $_dot(w->primal_step, w->primal_step, $_N);
    }
    return w->active_count < $_N && curvature > DEPENDENCE ? curvature : 0;
}

static void $_append_active_row($_workspace *w, long row, REAL norm)
{
    long k, column = w->active_count++;
    for (k = 0; k < $_N; k++) w->Q[column * $_N + k] = w->primal_step[k] / norm;
    for (k = 0; k < column; k++) w->R[column * $_N + k] = w->coordinates[k];
    w->R[column * $_N + column] = norm;
    w->active_rows[column] = row;
    w->row_states[row] = $_ACTIVE;
}

/* Returns 0 if the row is infeasible or the iteration limit is reached. */
static int $_enforce_row($_workspace *w, long row)
{
    REAL residual = $_get_value(w, row) - $_get_bound(w, row);
    int direction = residual > 0 ? 1 : -1;
    while (w->iteration_count < $_MAX_ITERATIONS) {
        REAL curvature = $_orthogonalize_row(w, row), limit = $_get_multiplier_limit(w, row, direction);
        REAL full_step = curvature > 0 ? fabs(residual) / curvature : HUGE_VAL;
        REAL step = fabs(limit - w->multipliers[row]);
        long k, blocking_index = -1;
        int is_full_step = full_step <= step;
        w->iteration_count++;
        $_substitute_backward(w);
        if (curvature == 0 && fabs(residual) <= REDUNDANCY * (fabs(w->offsets[row]) + w->solution_norm)) {
            w->row_states[row] = $_REDUNDANT;
            return 1;
        }
        if (is_full_step) step = full_step;
        for (k = 0; k < w->active_count; k++) {
            REAL rate = -direction * w->dual_step[k], active_limit, max_step;
            if (rate * rate <= DEPENDENCE) continue;
            active_limit = $_get_multiplier_limit(w, w->active_rows[k], rate > 0 ? 1 : -1);
            max_step = $_clamp((active_limit - w->multipliers[w->active_rows[k]]) / rate, 0, HUGE_VAL);
            if (max_step >= step) continue;
            step = max_step;
            limit = active_limit;
            blocking_index = k;
        }
        if (!(step < HUGE_VAL)) return 0;
        for (k = 0; k < w->active_count; k++) w->multipliers[w->active_rows[k]] -= direction * step * w->dual_step[k];
        w->multipliers[row] += direction * step;
        if (curvature > 0) $_add_multiple(w->solution, -direction * step, w->primal_step, $_N);
        residual -= direction * step * curvature;
        if (blocking_index < 0) {
            if (is_full_step) $_append_active_row(w, row, sqrt(curvature));
            else w->multipliers[row] = limit;
            return 1;
        }
        w->multipliers[w->active_rows[blocking_index]] = limit;
        $_remove_active_row(w, blocking_index);
    }
    return 0;
}

static int $_solve($_workspace *w, REAL penalty)
{
    long row;
    w->penalty = penalty;
    w->iteration_count = 0;
    $_restore_dual_feasibility(w);
    while ((row = $_find_violated_row(w)) >= 0)
        if (!$_enforce_row(w, row)) return 0;
    return 1;
}

/* parameters: the estimate, the previous input and the reference. The input is always within its limits. */
static void $_move($_workspace *w, const REAL parameters[$_PARAMETERS], REAL input[$_INPUTS])
{
    long j, row;
    for (row = 0; row < $_ROWS; row++) w->offsets[row] = $_dot($_offset_map + row * $_PARAMETERS, parameters, $_PARAMETERS);
    for (j = row = 0; j < $_INPUTS; j++) {
        input[j] = $_clamp(parameters[$_PREVIOUS + j], $_u_min[j], $_u_max[j]);
        if ($_du_max[j] >= UNBOUNDED) continue;
        w->offsets[row] += $_row_scales[row] * (parameters[$_PREVIOUS + j] - input[j]);
        row++;
    }
    w->is_optimal = $_solve(w, HUGE_VAL);
    if (!w->is_optimal && $_HAS_SOFT_ROWS) {
        REAL max_violation = 0;
        for (row = 0; row < $_ROWS; row++) {
            REAL violation = fabs(w->offsets[row] - $_clamp(w->offsets[row], $_lower[row], $_upper[row]));
            if ($_weights[row] > 0) violation *= $_weights[row];
            if (violation > max_violation) max_violation = violation;
        }
        w->is_optimal = $_solve(w, PENALTY * max_violation);
    }
    for (j = 0; j < $_INPUTS; j++) {
        const REAL *map = $_input_map + j * ($_PARAMETERS + $_INPUTS);
        REAL planned = $_dot(map, parameters, $_PARAMETERS) + $_dot(map + $_PARAMETERS, w->solution, $_INPUTS);
        input[j] = $_clamp($_clamp(planned, input[j] - $_du_max[j], input[j] + $_du_max[j]), $_u_min[j], $_u_max[j]);
    }
    if (!w->is_optimal) w->active_count = 0;
}
`;

const formatEntry = (value: number, real: RealType): string =>
  formatLiteral(Math.min(Math.max(value, -UNBOUNDED[real]), UNBOUNDED[real]), real);

function formatSolver(name: string, real: RealType, prefix: string): string {
  const { feasibility, redundancy, dependence } = ACTIVE_SET_TOLERANCES[real];
  const replacements: Record<string, string> = {
    $: name,
    REAL: real,
    FEASIBILITY: formatEntry(feasibility, real),
    REDUNDANCY: formatEntry(redundancy, real),
    DEPENDENCE: formatEntry(dependence, real),
    PENALTY: formatEntry(PENALTY_FACTORS[real], real),
    UNBOUNDED: formatEntry(Infinity, real),
    ...(real === "float" && {
      HUGE_VAL: "(float)HUGE_VAL",
      sqrt: `${prefix}_MATH(sqrt)`,
      fabs: `${prefix}_MATH(fabs)`,
    }),
  };
  return SOLVER_TEMPLATE.replace(/\$|\b(?:[A-Z_]+|sqrt|fabs)\b/g, (token) => replacements[token] ?? token);
}

/** Every global identifier starts with `name`. A workspace of zeros is a cold start. Float code needs `formatMathPreamble(prefix)`. */
export function formatMoveOptimizer(name: string, optimizer: MoveOptimizer, prefix = name): RoutineCode {
  const { solver, limits, offsetMap, inputMap, hasSoftRows, real } = optimizer;
  const { variableCount: n, rowCount, maxIterations } = solver;
  // No array is so short that a compiler could prove an unreachable access out of bounds.
  const [rows, capacity] = [Math.max(rowCount, 1), Math.max(Math.min(n, rowCount), 2)];
  const constants = {
    N: n,
    ROWS: rowCount,
    INPUTS: limits.uMin.length,
    PARAMETERS: offsetMap.rows,
    PREVIOUS: offsetMap.rows - limits.uMin.length - limits.yMin.length,
    HAS_SOFT_ROWS: Number(hasSoftRows),
  };
  const tables = {
    normals: solver.normals,
    row_scales: solver.rowScales.subarray(0, limits.uMin.length),
    lower: solver.lower,
    upper: solver.upper,
    weights: solver.weights,
    offset_map: offsetMap.data,
    input_map: inputMap.data,
    u_min: limits.uMin,
    u_max: limits.uMax,
    du_max: limits.duMax,
  };
  const workspaceType = `typedef struct {
    ${real} Q[${n * capacity}], R[${n * capacity}], solution[${n}], coordinates[${n}], primal_step[${n}], dual_step[${n}];
    ${real} offsets[${rows}], multipliers[${rows}], penalty, solution_norm;
    long active_rows[${capacity}], active_count, iteration_count;
    int is_optimal; /* whether the latest solve succeeded */
    signed char sides[${rows}], row_states[${rows}];
} ${name}_workspace;
`;
  const definitions = [
    `/* A warm-started dual active-set method (Goldfarb and Idnani), in ${real} arithmetic. */
#ifndef ${name}_MAX_ITERATIONS
#define ${name}_MAX_ITERATIONS ${maxIterations}
#endif
enum { ${Object.entries(constants)
      .map(([key, value]) => `${name}_${key} = ${value}`)
      .join(", ")} };
enum { ${name}_INACTIVE, ${name}_ACTIVE, ${name}_REDUNDANT };
`,
    formatTable("long", `${name}_row_starts`, Array.from(solver.rowStarts, String)),
    ...Object.entries(tables).map(([key, values]) =>
      formatTable(
        real,
        `${name}_${key}`,
        Array.from(values, (value) => formatEntry(value, real)),
      ),
    ),
    formatSolver(name, real, prefix),
  ].join("");
  return {
    workspaceType,
    definitions,
    workspaceBytes:
      (real === "float" ? 4 : 8) * (2 * n * capacity + 4 * n + 2 * rows + 2) + 8 * (capacity + 3) + 2 * rows,
  };
}
