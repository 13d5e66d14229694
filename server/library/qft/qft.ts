import type { LibraryPart } from "../../runtime/declaration";
import { plantSets } from "./plant-set";
import { qftAllocate, qftBounds, qftTemplates } from "./shaping";
import { qftCheck, qftFeedforward } from "./verification";

export const qft: LibraryPart = {
  group: "Robust loop shaping",
  functions: [...plantSets, qftTemplates, qftAllocate, qftBounds, qftFeedforward, qftCheck],
};
