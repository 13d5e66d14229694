// The options that ss, tf and zpk share with MATLAB's constructors: signal names and input and output delays.
import { SsmError } from "../../core/base/errors";
import { formatNumber } from "../../core/base/format";
import { isEntrywise, isTransferFunction, type LinearSystem } from "../../core/systems/linear-system";
import { TransferFunction, ZeroPoleGain } from "../../core/systems/transfer-function";
import { option, type ArgumentsOf, type Declaration } from "../../runtime/declaration";
import { finiteVector } from "../parameters";
import { withSignalNames } from "./connections";
import { signalNames } from "./parameters";

const NAMES = {
  inputs: option(signalNames, "A name per input."),
  outputs: option(signalNames, "A name per output."),
};
const STATE_NAMES = { states: option(signalNames, "A name per state.") };

export const IO_DELAYS = {
  input_delay: option(finiteVector, "One delay per input, or one for all: in seconds, or samples when discrete."),
  output_delay: option(finiteVector, "The same for the outputs."),
};

type IoDelays = Partial<ArgumentsOf<typeof IO_DELAYS>>;

function addChannelDelays(system: TransferFunction | ZeroPoleGain, delays: IoDelays): LinearSystem {
  const getDelay = (name: keyof IoDelays, index: number, signalCount: number): number => {
    const values = delays[name] ?? [0];
    if (values.length !== 1 && values.length !== signalCount)
      throw new SsmError("shape", `${name} needs 1 or ${signalCount} entries, not ${values.length}`, name);
    const delay = values[values.length === 1 ? 0 : index];
    if (delay < 0) throw new SsmError("argument", `${name} must not be negative, but has ${formatNumber(delay)}`, name);
    return delay;
  };
  const delayEntries = <Entry extends { delay: number }>(entries: readonly (readonly Entry[])[]): Entry[][] =>
    entries.map((row, i) =>
      row.map((entry, j) => ({
        ...entry,
        delay: entry.delay + getDelay("input_delay", j, system.inputs) + getDelay("output_delay", i, system.outputs),
      })),
    );
  return isTransferFunction(system)
    ? new TransferFunction(delayEntries(system.entries), system.dt, system.names)
    : new ZeroPoleGain(delayEntries(system.entries), system.dt, system.names);
}

/** Adds the shared options to a declaration of ss, dss, tf, zpk or filt. Any other is returned as it is. */
export function withSystemOptions(declaration: Declaration): Declaration {
  const { name, parameters } = declaration;
  const isStateSpace = name === "ss" || name === "dss";
  if (!isStateSpace && !["tf", "zpk", "filt"].includes(name)) return declaration;
  return {
    ...declaration,
    parameters: { ...parameters, ...NAMES, ...(isStateSpace ? STATE_NAMES : IO_DELAYS) },
    run(args, call) {
      const { inputs, outputs, states, ...delays } = args as ArgumentsOf<typeof NAMES & typeof STATE_NAMES> & IoDelays;
      let system = declaration.run(args, call) as LinearSystem;
      if (isEntrywise(system) && (delays.input_delay || delays.output_delay)) system = addChannelDelays(system, delays);
      return inputs || outputs || states ? withSignalNames(system, { inputs, outputs, states }) : system;
    },
  };
}
