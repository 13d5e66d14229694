// The solver of a co-simulation FMU in C: exact delays, sampled blocks, and an explicit pair that locates events.

const DELAY_LINES = `
static double get_delay_tolerance(int index, double time)
{
    return 1e-9 * DELAY_TABLE[index].delay + 1e-13 * fabs(time);
}

/* The cubic through the values and rates at both ends. */
static double evaluate_segment(const Segment *segment, double time, double *rate)
{
    double length = segment->end - segment->start, s = (time - segment->start) / length;
    double change = segment->values[1] - segment->values[0];
    double first = length * segment->rates[0] - change, last = change - length * segment->rates[1], bend;
    s = s > 0 ? (s < 1 ? s : 1) : 0;
    bend = (1 - s) * first + s * last;
    *rate = s == 0 ? segment->rates[0] : (change + (1 - 2 * s) * bend + s * (1 - s) * (last - first)) / length;
    return segment->values[0] + s * (change + (1 - s) * bend);
}

/* At the start of a step the delayed signals have their limits from the right, and later those from the left. */
static void load_delays(Instance *state, double time)
{
    double *values = state->point->values;
    int k;
    for (k = 0; k < DELAYS; k++) {
        DelayLine *line = &state->lines[k];
        double delay = DELAY_TABLE[k].delay, tolerance = get_delay_tolerance(k, time);
        size_t index;
        if (line->count == 0) continue;
        while (line->first + 1 < line->count && line->segments[line->first + 1].start + delay <= state->time + tolerance)
            line->first++;
        for (index = line->first; index + 1 < line->count && line->segments[index + 1].start + delay < time - tolerance;)
            index++;
        values[DELAY_TABLE[k].output] = evaluate_segment(&line->segments[index], time - delay, &values[DELAY_RATES + k]);
    }
}

/* The input of a delay over the step that has just been tried. */
static Segment create_segment(const Instance *state, int index, double step)
{
    const double *ends[2];
    Segment segment;
    int side;
    ends[0] = state->start_results;
    ends[1] = state->point->values + RESULTS;
    segment.start = state->time;
    segment.end = state->time + step;
    segment.is_break = 0;
    for (side = 0; side < 2; side++) segment.values[side] = ends[side][DELAY_TABLE[index].input];
    for (side = 0; side < 2; side++) {
        double rate = ends[side][DELAY_INPUT_RATES + index];
        segment.rates[side] = fabs(rate) < HUGE_VAL ? rate : (segment.values[1] - segment.values[0]) / step;
    }
    return segment;
}

static double get_delay_scale(const Instance *state, int index, const Segment *segment)
{
    return state->tolerance * (1e-6 + state->lines[index].peak + fabs(segment->values[0]) + fabs(segment->values[1]));
}

/* Returns 0 if no memory is left. */
static int append_segment(Instance *state, int index, Segment segment)
{
    DelayLine *line = &state->lines[index];
    if (line->count > 0) {
        const Segment *last = &line->segments[line->count - 1];
        double mismatch = fabs(segment.values[0] - last->values[1]);
        mismatch += fabs(segment.rates[0] - last->rates[1]) * (segment.end - segment.start);
        segment.is_break = mismatch > 1e-3 * get_delay_scale(state, index, &segment);
    }
    if (line->count == line->capacity) {
        size_t count = line->count - line->first;
        Segment *segments = (Segment *)malloc((2 * count + 64) * sizeof(Segment));
        if (!segments) return 0;
        if (count > 0) memcpy(segments, line->segments + line->first, count * sizeof(Segment));
        free(line->segments);
        line->segments = segments;
        line->first = 0;
        line->count = count;
        line->capacity = 2 * count + 64;
    }
    line->segments[line->count++] = segment;
    if (fabs(segment.values[1]) > line->peak) line->peak = fabs(segment.values[1]);
    return 1;
}

/* Before the start, the input of a delay is the start value of its output. */
static int start_delays(Instance *state)
{
    int k;
    for (k = 0; k < DELAYS; k++) {
        Segment segment = {0};
        if (state->lines[k].count > 0) continue;
        segment.start = state->time - DELAY_TABLE[k].delay;
        segment.end = state->time;
        segment.values[0] = segment.values[1] = state->point->values[DELAY_TABLE[k].output];
        if (!append_segment(state, k, segment)) return 0;
    }
    return 1;
}
`;

const INSTANTS = `
static double get_sample_time(const Instance *state, int index, double offset)
{
    return state->start_time + (state->sample_counts[index] + offset) * SAMPLER_TABLE[index].period;
}

static int is_sample_due(const Instance *state, int index)
{
    return state->time >= get_sample_time(state, index, -1e-6);
}

static void update_memories(Instance *state)
{
    double *values = state->point->values;
    int k;
    for (k = 0; k < MEMORIES; k++) values[MEMORY_TABLE[k].state] = values[RESULTS + MEMORY_TABLE[k].next_state];
    if (MEMORIES > 0) commit_modes(state);
}

/* Goes over to the limits from the right, and holds the outputs of the samplers that are due, in signal order. */
static void enter_instant(Instance *state)
{
    int k;
    load_delays(state, state->time);
    commit_modes(state);
    for (k = 0; k < SCHEDULE_LENGTH; k++) {
        if (!is_sample_due(state, SCHEDULE[k])) continue;
        SAMPLER_TABLE[SCHEDULE[k]].hold_outputs(state);
        commit_modes(state);
    }
    update_memories(state);
}

/* The values at the present time. The inputs of an instant may still change, so it is entered on a copy. */
static const double *get_current_values(Instance *state)
{
    if (state->is_integrating) {
        evaluate(state, LOCKED);
        return state->current.values;
    }
    state->preview = state->current;
    state->point = &state->preview;
    enter_instant(state);
    state->point = &state->current;
    return state->preview.values;
}
`;

const INTEGRATOR = `
/* The explicit pair of Dormand and Prince. The last row holds the weights of the error estimate. */
static const double NODES[7] = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
static const double TABLEAU[8][7] = {
    {0},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
    {71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}
};

static double combine_stages(const Instance *state, int row, int index)
{
    double sum = TABLEAU[row][0] * state->start_results[index];
    int j;
    for (j = 1; j < row; j++) sum += TABLEAU[row][j] * state->stages[j][index];
    return sum;
}

static double get_larger_error(double error, double ratio)
{
    return ratio <= error ? error : ratio < HUGE_VAL ? ratio : HUGE_VAL;
}

/* Steps from state->previous in fixed modes, and returns the error relative to the tolerance. */
static double try_step(Instance *state, double step)
{
    double *values = state->point->values, error = 0;
    int i, stage;
    state->trial_count++;
    for (stage = STATES > 0 ? 1 : 6; stage < 7; stage++) {
        for (i = 0; i < STATES; i++) values[i] = state->previous[i] + step * combine_stages(state, stage, i);
        load_delays(state, state->time + NODES[stage] * step);
        evaluate(state, LOCKED);
        memcpy(state->stages[stage], values + RESULTS, STATES * sizeof(double));
    }
    for (i = 0; i < STATES; i++) {
        double scale = state->tolerance * (1e-6 + fabs(state->previous[i]) + fabs(values[i]));
        error = get_larger_error(error, fabs(step * combine_stages(state, 7, i)) / scale);
    }
    return error;
}

/* The event functions: of each switch, then of each signal whose direction matters. Returns whether one is negative. */
static int compute_margins(const Instance *state, double margins[])
{
    int k, has_event = 0;
    for (k = 0; k < SWITCHES; k++) margins[k] = get_margin(state, k);
    for (k = 0; k < REVERSALS; k++) {
        double rate = state->point->values[RESULTS + REVERSAL_RATES + k];
        margins[SWITCHES + k] = 1e-11 + (state->start_results[REVERSAL_RATES + k] < 0 ? -rate : rate);
    }
    for (k = 0; k < SWITCHES + REVERSALS; k++) has_event |= margins[k] < 0;
    return has_event;
}

/* Whether the margins at the start, middle and end of the step show that no root lies between them. */
static int are_margins_resolved(const Instance *state)
{
    int k;
    for (k = 0; k < SWITCHES + REVERSALS; k++) {
        double first = state->margins[0][k], middle = state->margins[1][k], last = state->margins[2][k];
        double curvature = fabs(first - 2 * middle + last);
        if ((curvature > first || curvature > middle || curvature > last) && 4 * curvature > fabs(last - first)) return 0;
    }
    return 1;
}

/* Bisects the step, and leaves the solution just after the first event. Returns the length of that step. */
static double locate_event(Instance *state, double low, double high)
{
    double tolerance = 1e-13 * (fabs(state->time) + high);
    while (high - low > tolerance) {
        double middle = (low + high) / 2;
        try_step(state, middle);
        if (compute_margins(state, state->margins[1])) high = middle;
        else low = middle;
    }
    try_step(state, high);
    return high;
}

/* The end of the next step: it passes no sample, and no discontinuity that leaves a delay. */
static double find_stop_time(const Instance *state, double end_time)
{
    int k, is_last = state->step_size == 0 || 1.01 * state->step_size >= end_time - state->time;
    double stop = is_last ? end_time : state->time + state->step_size;
    /* A sample within rounding of end_time waits for the inputs of that instant. */
    for (k = 0; k < SAMPLERS; k++)
        if (get_sample_time(state, k, -1e-6) < stop && get_sample_time(state, k, 1e-6) < end_time)
            stop = get_sample_time(state, k, 0);
    for (k = 0; k < DELAYS; k++) {
        const DelayLine *line = &state->lines[k];
        double delay = DELAY_TABLE[k].delay, tolerance = get_delay_tolerance(k, stop);
        size_t index;
        if (state->time + delay < stop - tolerance) stop = state->time + delay;
        for (index = line->first + 1; index < line->count && line->segments[index].start + delay < stop - tolerance; index++)
            if (line->segments[index].is_break) stop = line->segments[index].start + delay;
    }
    return stop;
}

/* Tries steps until one is accepted, and returns its end. Returns the present time if there is none. */
static double take_step(Instance *state, double end_time, double min_search_step)
{
    while (state->trial_count < MAX_TRIAL_COUNT) {
        double stop = find_stop_time(state, end_time), step = stop - state->time, error, growth, rate;
        double middle_inputs[DELAYS + 1] = {0};
        int k, is_event_early = 0, has_event;
        if (!(step > 0)) break;
        if (SWITCHES + REVERSALS + DELAYS > 0) {
            try_step(state, step / 2);
            is_event_early = compute_margins(state, state->margins[1]);
            for (k = 0; k < DELAYS; k++) middle_inputs[k] = state->point->values[RESULTS + DELAY_TABLE[k].input];
        }
        error = try_step(state, step);
        has_event = compute_margins(state, state->margins[2]) || is_event_early;
        for (k = 0; k < DELAYS && step > 1e3 * get_delay_tolerance(k, stop); k++) {
            Segment segment = create_segment(state, k, step);
            double deviation = evaluate_segment(&segment, state->time + step / 2, &rate) - middle_inputs[k];
            error = get_larger_error(error, fabs(deviation) / get_delay_scale(state, k, &segment));
        }
        if (!has_event && step > min_search_step && !are_margins_resolved(state)) error = get_larger_error(error, 20);
        growth = error < 2e-4 ? 5 : error > 2e3 ? 0.2 : 0.9 * pow(error, -0.2);
        /* A step that a stop time has cut short says nothing against the planned size. */
        if (growth < 1 || step * growth > state->step_size) state->step_size = step * growth;
        if (error > 1) continue;
        if (!has_event) return stop;
        return state->time + (is_event_early ? locate_event(state, 0, step / 2) : locate_event(state, step / 2, step));
    }
    return state->time;
}

static fmi2Status advance(Instance *state, double end_time)
{
    double *values = state->point->values, duration = end_time - state->time;
    int k;
    if (!start_delays(state)) return report_error(state, "fmi2DoStep: no memory is left for a delay");
    for (state->trial_count = 0; end_time - state->time > 4 * DBL_EPSILON * fabs(end_time);) {
        double stop;
        enter_instant(state);
        for (k = 0; k < SAMPLERS; k++) {
            if (!is_sample_due(state, k)) continue;
            SAMPLER_TABLE[k].update_states(state);
            state->sample_counts[k]++;
            state->trial_count = 0;
        }
        memcpy(state->previous, values, STATES * sizeof(double));
        memcpy(state->start_results, values + RESULTS, RESULT_COUNT * sizeof(double));
        compute_margins(state, state->margins[0]);
        stop = take_step(state, end_time, 1e-3 * duration);
        if (stop == state->time)
            return report_error(state, "fmi2DoStep cannot reach the end of the step: the model is stiff, chatters or diverges");
        for (k = 0; k < DELAYS; k++)
            if (!append_segment(state, k, create_segment(state, k, stop - state->time)))
                return report_error(state, "fmi2DoStep: no memory is left for a delay");
        state->time = stop;
        if (SWITCHES > 0) apply_events(state);
        update_memories(state);
    }
    state->time = end_time;
    return fmi2OK;
}
`;

/** Defines `get_current_values` and `advance`. */
export const STEPPER = DELAY_LINES + INSTANTS + INTEGRATOR;
