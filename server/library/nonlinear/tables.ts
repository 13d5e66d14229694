// Tables of two variables, for gain scheduling.
import { SsmError } from "../../core/base/errors";
import { formatSize } from "../../core/base/format";
import { findFloorIndex } from "../../core/frequency/evaluators";
import { Matrix } from "../../core/dense/matrix";
import { checkBreakpoints } from "../../core/nonlinear/blocks/laws";
import { define, required } from "../../runtime/declaration";
import { finiteMatrix, finiteVector, realMatrix } from "../parameters";

/** The interval that holds `query`, and the position within it from 0 to 1. */
function locateQuery(breakpoints: readonly number[], query: number): [index: number, fraction: number] {
  const index = Math.max(0, Math.min(findFloorIndex(breakpoints, query), breakpoints.length - 2));
  return [
    index,
    Math.max(0, Math.min(1, (query - breakpoints[index]) / (breakpoints[index + 1] - breakpoints[index]))),
  ];
}

export const interp2 = define({
  name: "interp2",
  summary: "Bilinear interpolation in a table, constant past its edges. It may be used in the equations of a model.",
  parameters: {
    x: required(finiteVector, "The breakpoint of each column, strictly increasing."),
    y: required(finiteVector, "The breakpoint of each row, strictly increasing."),
    V: required(finiteMatrix, "The values."),
    xq: required(realMatrix, "The query points along x."),
    yq: required(realMatrix, "Those along y, of the same size, unless one of the two is a scalar."),
  },
  example: "interp2([0, 1], [0, 10], [1, 2; 3, 4], 0.5, 5)",
  run({ x, y, V, xq, yq }) {
    checkBreakpoints(x, "x");
    checkBreakpoints(y, "y");
    if (V.rows !== y.length || V.cols !== x.length)
      throw new SsmError(
        "shape",
        `V must be ${y.length}×${x.length}, with a row for each y and a column for each x, but is ${formatSize(V)}`,
        "V",
      );
    const { rows, cols } = xq.data.length === 1 ? yq : xq;
    if (yq.data.length !== 1 && (yq.rows !== rows || yq.cols !== cols))
      throw new SsmError("shape", `xq is ${formatSize(xq)}, but yq is ${formatSize(yq)}`, "yq");
    return Matrix.build(rows, cols, (row, column) => {
      const [[j, s], [i, t]] = [
        locateQuery(x, xq.data[row + column * rows] ?? xq.data[0]),
        locateQuery(y, yq.data[row + column * rows] ?? yq.data[0]),
      ];
      const interpolateRow = (k: number): number => (1 - s) * V.get(k, j) + s * V.get(k, j + 1);
      return (1 - t) * interpolateRow(i) + t * interpolateRow(i + 1);
    });
  },
});
