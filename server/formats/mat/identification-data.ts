// The System Identification Toolbox's iddata, in which most properties are a cell array with an item per experiment.
import { SsmError } from "../../core/base/errors";
import { Matrix } from "../../core/dense/matrix";
import { createIdentificationData, mergeData, type IdentificationData } from "../../core/identification/data";
import { isKind, type LoadedData } from "../data";
import { createCorruptFileError } from "../errors";
import { getSecondsPerUnit } from "./tables";

/** @param getProperty Reads a property of the object by MATLAB's name. */
export function readIdentificationData(getProperty: (name: string) => LoadedData | undefined): IdentificationData {
  const getItems = (name: string): readonly LoadedData[] => {
    const value = getProperty(name);
    return isKind(value, "cells") ? value.items : value === undefined ? [] : [value];
  };
  const getMatrices = (name: string): Matrix[] =>
    getItems(name).map((item) => {
      if (isKind(item, "matrix")) return item;
      throw new SsmError("file", `its \`${name}\` is not a real matrix`);
    });
  const getStrings = (name: string): string[] => getItems(name).filter((item) => typeof item === "string");
  const getNames = (name: string, count: number): string[] | undefined =>
    count > 0 && getStrings(name).length === count ? getStrings(name) : undefined;

  if (/^f/i.test(getStrings("Domain")[0] ?? ""))
    throw new SsmError("file", "it is iddata in the frequency domain; save the time-domain data, or an frd object");
  const behaviours = new Set(getStrings("InterSample").map((name) => name.toLowerCase()));
  if (behaviours.size > 1) throw new SsmError("file", "its inputs differ in `InterSample`; give them one value");
  // Linear interpolation is the nearest to a band-limited input.
  const intersample = behaviours.has("foh") || behaviours.has("bl") ? "foh" : "zoh";
  const scale = getSecondsPerUnit(getProperty("TimeUnit"));
  const [outputs, inputs, sampleTimes, startTimes, instants] = [
    "OutputData",
    "InputData",
    "Ts",
    "Tstart",
    "SamplingInstants",
  ].map(getMatrices);
  if (outputs.length === 0) throw createCorruptFileError("its iddata object has no `OutputData`");

  const experiments = outputs.map((y, k) => {
    const u = inputs.at(k)?.data.length ? inputs[k] : new Matrix(y.rows, 0);
    const names = { inputs: getNames("InputName", u.cols), outputs: getNames("OutputName", y.cols) };
    const dt = scale * (sampleTimes.at(k)?.data[0] ?? NaN);
    // Unevenly sampled data have no sample time.
    if (!(dt > 0 && dt < Infinity)) {
      const t = instants.at(k)?.data.map((time) => scale * time);
      if (!t?.length) throw createCorruptFileError("its iddata object has neither `Ts` nor `SamplingInstants`");
      return createIdentificationData(y, u, { t, intersample, names });
    }
    // MATLAB's default start time is one sample time.
    const startTime = scale * (startTimes.at(k)?.data[0] ?? dt / scale);
    return createIdentificationData(y, u, { dt, startTime, intersample, names });
  });
  return mergeData(experiments);
}
