// The FMI 2.0 functions of an FMU in C.
import { formatFunction } from "../c/statements";

const INTERFACE = `
const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c)
{
    Instance *state = (Instance *)c;
    int k;
    for (k = 0; k < DELAYS; k++) free(state->lines[k].segments);
    memset(state, 0, offsetof(Instance, callbacks));
    state->point = &state->current;
    memcpy(state->current.values + PARAMETERS, PARAMETER_DEFAULTS, (VALUES - PARAMETERS) * sizeof(double));
    state->tolerance = 1e-8;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
    const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    Instance *state;
    (void)resources, (void)visible, (void)logging;
    if (!name || !callbacks || !guid || strcmp(guid, GUID) != 0) return NULL;
    if (type == fmi2ModelExchange && !HAS_MODEL_EXCHANGE) return NULL;
    state = (Instance *)calloc(1, sizeof(Instance));
    if (!state) return NULL;
    memcpy(&state->callbacks, callbacks, sizeof *callbacks);
    state->is_model_exchange = type == fmi2ModelExchange;
    strncat(state->name, name, sizeof state->name - 1);
    fmi2Reset(state);
    return state;
}

void fmi2FreeInstance(fmi2Component c)
{
    if (c) fmi2Reset(c);
    free(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start_time,
    fmi2Boolean has_stop_time, fmi2Real stop_time)
{
    Instance *state = (Instance *)c;
    (void)has_stop_time, (void)stop_time;
    if (has_tolerance && tolerance > 0) state->tolerance = tolerance;
    state->time = state->start_time = start_time;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    Instance *state = (Instance *)c;
    const double *current_values = get_current_values(state);
    size_t k;
    for (k = 0; k < count; k++) {
        if ((long)references[k] >= VALUES) return report_error(state, "fmi2GetReal: unknown value reference");
        values[k] = current_values[references[k]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    Instance *state = (Instance *)c;
    size_t k;
    for (k = 0; k < count; k++) {
        long reference = (long)references[k];
        if (reference >= VALUES || (reference >= DELAY_RATES && reference < PARAMETERS))
            return report_error(state, "fmi2SetReal: the value reference is not a state, an input or a parameter");
        state->current.values[reference] = values[k];
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean is_final)
{
    (void)is_final;
    if (!(step >= 0 && time + step < HUGE_VAL)) return report_error((Instance *)c, "fmi2DoStep: the step is negative or not finite");
    ((Instance *)c)->time = time;
    return advance((Instance *)c, time + step);
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time)
{
    ((Instance *)c)->time = time;
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count)
{
    size_t k;
    if (count != STATES) return report_error((Instance *)c, "fmi2SetContinuousStates: wrong number of states");
    for (k = 0; k < count; k++) ((Instance *)c)->current.values[k] = x[k];
    return fmi2OK;
}

static fmi2Status copy_values(Instance *state, const double *source, fmi2Real target[], size_t count)
{
    size_t k;
    if (count != STATES) return report_error(state, "wrong number of states");
    for (k = 0; k < count; k++) target[k] = source[k];
    return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count)
{
    return copy_values((Instance *)c, ((Instance *)c)->current.values, x, count);
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count)
{
    return copy_values((Instance *)c, get_current_values((Instance *)c) + RESULTS, derivatives, count);
}

/* Positive while the mode of the switch is valid. The offset is the hysteresis that the standard asks for. */
static double get_event_indicator(const Instance *state, int index)
{
    double magnitude = fabs(state->point->switches[index].argument);
    return get_margin(state, index) + 1e-10 * (1 + (magnitude < HUGE_VAL ? magnitude : 0));
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count)
{
    Instance *state = (Instance *)c;
    int k;
    if (count != SWITCHES) return report_error(state, "fmi2GetEventIndicators: wrong number of event indicators");
    get_current_values(state);
    if (!state->is_integrating) state->point = &state->preview;
    for (k = 0; k < SWITCHES; k++) indicators[k] = get_event_indicator(state, k);
    state->point = &state->current;
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c)
{
    commit_modes((Instance *)c);
    ((Instance *)c)->is_integrating = 1;
    return fmi2OK;
}

/* Handles the state events, before the importer changes any input. */
fmi2Status fmi2EnterEventMode(fmi2Component c)
{
    Instance *state = (Instance *)c;
    evaluate(state, LOCKED);
    apply_events(state);
    state->is_integrating = 0;
    return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count)
{
    (void)c;
    while (count > 0) nominals[--count] = 1;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info)
{
    Instance *state = (Instance *)c;
    commit_modes(state);
    memset(info, 0, sizeof *info);
    info->valuesOfContinuousStatesChanged = state->has_new_states;
    state->has_new_states = 0;
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean is_final, fmi2Boolean *has_event, fmi2Boolean *has_ended)
{
    int k;
    (void)is_final;
    *has_event = *has_ended = fmi2False;
    if (SWITCHES > 0) evaluate((Instance *)c, LOCKED);
    for (k = 0; k < SWITCHES; k++)
        if (get_event_indicator((Instance *)c, k) <= 0) *has_event = fmi2True;
    return fmi2OK;
}
`;

const REFERENCES = "const fmi2ValueReference references[], size_t count";

/** The functions that the standard requires and that have nothing to do: name, further parameters, and status. */
const TRIVIAL_FUNCTIONS = [
  ...["EnterInitializationMode", "ExitInitializationMode", "Terminate"].map((name) => [name, "", "fmi2OK"]),
  ["SetDebugLogging", "fmi2Boolean logging, size_t count, const fmi2String categories[]", "fmi2OK"],
  ...["Integer", "Boolean", "String"].flatMap((type) => [
    [`Get${type}`, `${REFERENCES}, fmi2${type} values[]`, "count ? fmi2Error : fmi2OK"],
    [`Set${type}`, `${REFERENCES}, const fmi2${type} values[]`, "count ? fmi2Error : fmi2OK"],
  ]),
  ...[["", "fmi2Status"], ["Real"], ["Integer"], ["Boolean"], ["String"]].map(([name, type = `fmi2${name}`]) => [
    `Get${name}Status`,
    `const fmi2StatusKind kind, ${type} *value`,
    "fmi2Discard",
  ]),
  ...[
    ["GetFMUstate", "fmi2FMUstate *saved"],
    ["SetFMUstate", "fmi2FMUstate saved"],
    ["FreeFMUstate", "fmi2FMUstate *saved"],
    ["SerializedFMUstateSize", "fmi2FMUstate saved, size_t *size"],
    ["SerializeFMUstate", "fmi2FMUstate saved, fmi2Byte bytes[], size_t size"],
    ["DeSerializeFMUstate", "const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved"],
    [
      "GetDirectionalDerivative",
      `${REFERENCES}, const fmi2ValueReference knowns[], size_t known_count, const fmi2Real seed[], fmi2Real values[]`,
    ],
    ["SetRealInputDerivatives", `${REFERENCES}, const fmi2Integer orders[], const fmi2Real values[]`],
    ["GetRealOutputDerivatives", `${REFERENCES}, const fmi2Integer orders[], fmi2Real values[]`],
    ["CancelStep", ""],
  ].map((unsupported) => [...unsupported, "fmi2Error"]),
];

function formatTrivialFunction([name, further, status]: readonly string[]): string {
  const parameters = ["fmi2Component c", ...further.split(", ").filter(Boolean)];
  const casts = parameters.map((parameter) => `(void)${/(\w+)(\[\])?$/.exec(parameter)?.[1]}`);
  return formatFunction(`fmi2Status fmi2${name}(${parameters.join(", ")})`, [
    `${casts.join(", ")};`,
    `return ${status};`,
  ]);
}

export const FMI_FUNCTIONS = `${INTERFACE}\n${TRIVIAL_FUNCTIONS.map(formatTrivialFunction).join("\n")}`;
