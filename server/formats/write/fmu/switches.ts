// The switches of an FMU in C: their modes, event indicators and sliding modes, as in core/nonlinear/hybrid.

/** Precedes the generated equations, which call `select_mode`. */
export const MODE_SELECTION = `
static double classify(int index, double a)
{
    switch (SWITCH_TABLE[index].staircase) {
    case STAIRCASE_sign: return a > 0 ? 1 : a < 0 ? -1 : a;
    case STAIRCASE_floor: return floor(a);
    case STAIRCASE_ceil: return ceil(a);
    case STAIRCASE_fix: return a < 0 ? ceil(a) : floor(a);
    default: return a < 0 ? ceil(a) - (ceil(a) - a >= 0.5) : floor(a) + (a - floor(a) >= 0.5);
    }
}

/* The threshold between the modes mode and mode + 1. */
static double get_upper_threshold(int index, double mode)
{
    switch (SWITCH_TABLE[index].staircase) {
    case STAIRCASE_sign: return mode < -1 ? -HUGE_VAL : mode < 1 ? 0 : HUGE_VAL;
    case STAIRCASE_floor: return mode + 1;
    case STAIRCASE_ceil: return mode;
    case STAIRCASE_fix: return mode < 0 ? mode : mode + 1;
    default: return mode + 0.5;
    }
}

static double get_upper_mode(int index, double mode)
{
    return SWITCH_TABLE[index].staircase == STAIRCASE_sign ? 1 : mode + 1;
}

static int is_monitored(const Instance *state, int index)
{
    return state->is_model_exchange || SWITCH_TABLE[index].affects_states;
}

/* Negative exactly if the mode is invalid, or if sliding has ended. */
static double get_margin(const Instance *state, int index)
{
    const Switch *one = &state->point->switches[index];
    double above = one->argument - get_upper_threshold(index, one->mode - 1);
    double below = get_upper_threshold(index, one->mode) - one->argument;
    if (one->is_sliding) return fabs(one->weight) < HUGE_VAL ? 0.5 - fabs(one->weight - 0.5) : -1;
    if (!is_monitored(state, index) || !(fabs(one->argument) < HUGE_VAL)) return 1;
    return one->slack + (above < below ? above : below);
}

/* LOCKED keeps the modes, and COMMIT replaces those that are invalid. PROBE follows the arguments that differ from
   the stored ones, and FREE follows all; neither stores anything. */
static double select_mode(Instance *state, int policy, int index, double argument)
{
    Switch *one = &state->point->switches[index];
    double change = fabs(argument - one->argument);
    if (!is_monitored(state, index)) return classify(index, argument);
    if (policy == PROBE || policy == FREE)
        return one->is_sliding || (policy == PROBE && change == 0) ? one->mode : classify(index, argument);
    one->argument = argument;
    if (!(fabs(argument) < HUGE_VAL)) return classify(index, argument);
    if (policy == LOCKED) return one->mode;
    if (change > 1e-11) {
        one->is_sliding = 0;
        one->slack = 0;
    }
    if (!one->is_sliding && get_margin(state, index) <= 0) {
        one->mode = classify(index, argument);
        one->slack = 0;
    }
    return one->mode;
}
`;

/** Follows the generated `compute_results`. */
export const SLIDING_MODES = `
/* Gaussian elimination with partial pivoting. Column size holds the right side, and then the solution. */
static void solve_in_place(double matrix[][SWITCHES + 2], int size)
{
    int i, j, k;
    for (k = 0; k < size; k++) {
        int pivot = k;
        for (i = k + 1; i < size; i++)
            if (fabs(matrix[i][k]) > fabs(matrix[pivot][k])) pivot = i;
        for (j = k; j <= size; j++) {
            double entry = matrix[k][j];
            matrix[k][j] = matrix[pivot][j];
            matrix[pivot][j] = entry;
        }
        for (j = size; j >= k; j--) matrix[k][j] /= matrix[k][k];
        for (i = 0; i < size; i++)
            if (i != k && matrix[i][k] != 0)
                for (j = size; j >= k; j--) matrix[i][j] -= matrix[i][k] * matrix[k][j];
    }
}

/* Adds to the results the multiple of each sliding switch's change that keeps their arguments constant (Filippov). */
static void combine_modes(Instance *state)
{
    Switch *switches = state->point->switches;
    double *results = state->point->values + RESULTS;
    int sliding[SWITCHES + 1], count = 0, i, j;
    for (j = 0; j < SWITCHES; j++) {
        double lower_mode = switches[j].mode;
        if (!switches[j].is_sliding) continue;
        sliding[count++] = j;
        switches[j].mode = get_upper_mode(j, lower_mode);
        compute_results(state, PROBE, state->changes[j]);
        switches[j].mode = lower_mode;
        for (i = 0; i < RESULT_COUNT; i++) state->changes[j][i] -= results[i];
    }
    for (i = 0; i < count; i++) {
        int row = sliding[i];
        double distance = switches[row].argument - get_upper_threshold(row, switches[row].mode);
        /* Model exchange does not know the rate of an input, so the argument follows it with a lag of 1e-6 s. */
        double drift_gain = state->is_model_exchange && SWITCH_TABLE[row].reads_input ? 1e6 : 0;
        for (j = 0; j < count; j++) state->sensitivities[i][j] = state->changes[sliding[j]][ARGUMENT_RATES + row];
        state->sensitivities[i][count] = -results[ARGUMENT_RATES + row] - drift_gain * distance;
    }
    solve_in_place(state->sensitivities, count);
    for (j = 0; j < count; j++) {
        double weight = switches[sliding[j]].weight = state->sensitivities[j][count];
        for (i = 0; i < RESULT_COUNT; i++)
            if (state->changes[sliding[j]][i] != 0) results[i] += weight * state->changes[sliding[j]][i];
    }
}

/* Where a locked mode is outside its domain, the results follow the arguments. */
static void evaluate(Instance *state, int policy)
{
    double *results = state->point->values + RESULTS, sum = 0;
    int i;
    compute_results(state, policy, results);
    if (SWITCHES == 0) return;
    for (i = 0; i < DELAY_INPUT_RATES; i++) sum += results[i];
    if (sum != sum && policy == LOCKED) compute_results(state, FREE, results);
    else combine_modes(state);
}

static int is_attracting(const Instance *state, int index)
{
    return state->changes[index][ARGUMENT_RATES + index] < 0;
}

/* Updates the modes, and ends sliding where the vector fields no longer point at the switch. */
static void commit_modes(Instance *state)
{
    for (;;) {
        Switch *switches = state->point->switches, *one;
        double worst_margin = 0;
        int k, worst = -1;
        evaluate(state, COMMIT);
        for (k = 0; k < SWITCHES; k++)
            if (switches[k].is_sliding && get_margin(state, k) < worst_margin) worst_margin = get_margin(state, worst = k);
        if (worst < 0) return;
        one = &switches[worst];
        if (is_attracting(state, worst) && one->weight > 1) one->mode = get_upper_mode(worst, one->mode);
        /* The argument may have drifted to either side of the threshold. */
        one->is_sliding = 0;
        one->slack = 0;
        one->slack = get_margin(state, worst) < 0 ? -2 * get_margin(state, worst) : DBL_MIN;
    }
}

/* Starts sliding on a switch that has just been crossed, if both sides lead back to it. */
static void try_sliding(Instance *state, int index, double previous_mode)
{
    Switch *one = &state->point->switches[index];
    double mode = one->mode;
    int i;
    one->mode = SWITCH_TABLE[index].staircase == STAIRCASE_sign ? -1 : mode < previous_mode ? mode : previous_mode;
    one->is_sliding = 1;
    evaluate(state, LOCKED);
    if (is_attracting(state, index) && get_margin(state, index) >= 0) {
        /* A fixed-step solver stops past the threshold, so the states return to it. */
        double distance = one->argument - get_upper_threshold(index, one->mode);
        const double *change = state->changes[index];
        for (i = 0; i < STATES; i++) state->point->values[i] -= change[i] * distance / change[ARGUMENT_RATES + index];
        state->has_new_states |= distance != 0;
    } else {
        one->mode = mode;
        one->is_sliding = 0;
    }
    evaluate(state, LOCKED);
    commit_modes(state);
}

/* Changes the modes that have become invalid at the end of a step. The results are those of the old modes. */
static void apply_events(Instance *state)
{
    Switch *switches = state->point->switches;
    double previous_modes[SWITCHES + 1];
    int is_crossed[SWITCHES + 1], k;
    for (k = 0; k < SWITCHES; k++) {
        previous_modes[k] = switches[k].mode;
        is_crossed[k] = !switches[k].is_sliding && get_margin(state, k) < 0;
    }
    commit_modes(state);
    for (k = 0; k < SWITCHES; k++)
        if (is_crossed[k]) try_sliding(state, k, previous_modes[k]);
}
`;
