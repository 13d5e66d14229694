import { norm } from "../../core/algebra/norm";
import { toRealIfPossible, type Numeric } from "../../core/algebra/numeric";
import { SsmError } from "../../core/base/errors";
import { ComplexMatrix } from "../../core/dense/matrix";
import { countEntries, fold, Tensor, unfold, type Shape } from "../../core/tensor/tensor";
import { define, option, optional, required, type Call, type LibraryPart } from "../../runtime/declaration";
import { FunctionValue } from "../../runtime/values";
import {
  anyFunction,
  complexNumber,
  defineParameterType,
  either,
  nonnegativeInteger,
  numeric,
  createChoiceType,
} from "../parameters";
import { decompositions } from "./decompositions";
import { mlti } from "./multilinear";
import { einsteinFunctions } from "./operators";
import { anyTensor, properTensor, sizes } from "./parameters";
import { tensorValueType } from "./value-type";

function tabulateFunction(f: FunctionValue, shape: Shape, call: Call): Numeric {
  const strides = shape.map((_, mode) => countEntries(shape.slice(0, mode)));
  const entries = ComplexMatrix.build(countEntries(shape), 1, (linearIndex) => {
    const indices = shape.map((size, mode) => (Math.floor(linearIndex / strides[mode]) % size) + 1);
    const value = f.call(...indices);
    const entry = complexNumber.read(value, value);
    if (entry) return entry;
    const problem = `an entry must be one number, but at (${indices.join(", ")}) it is ${call.valueTypes.typeDescription(value)}`;
    throw new SsmError("argument", problem, "data");
  });
  return toRealIfPossible(entries);
}

export const tensors: LibraryPart = {
  group: "Tensors",
  valueTypes: [tensorValueType],
  functions: [
    define({
      name: "tensor",
      summary:
        "An array of three or more modes; with fewer it is a matrix. It takes one index for each mode, `+ - .* ./`, a scalar factor and the elementwise functions. `T'` exchanges the row modes with the others.",
      parameters: {
        data: required(
          either(numeric, anyFunction),
          "A dense or sparse matrix, read column by column so that the first index runs fastest; or a function of the indices.",
        ),
        shape: required(sizes, "The size of each mode."),
        row_modes: option(nonnegativeInteger, "How many modes play the part of rows: half, rounded up, by default."),
      },
      details: { shape: "The size of each mode.", row_modes: "How many modes play the part of rows." },
      example: "tensor((i, j, k) => i + j*k, [2, 3, 4])(:, :, 2)",
      run: ({ data, shape, row_modes }, call) =>
        fold(data instanceof FunctionValue ? tabulateFunction(data, shape, call) : data, shape, row_modes),
    }),
    define({
      name: "unfold",
      summary: "A tensor as the matrix with its first n modes down and the others across.",
      parameters: {
        T: required(anyTensor, "A tensor."),
        n: optional(nonnegativeInteger, "The default is `T.row_modes`."),
      },
      example: "unfold(tensor(1:24, [2, 3, 4]), 1)",
      run: ({ T, n }) => unfold(T, n),
    }),
    define({
      name: "norm",
      summary: "The root of the sum of the squares of a tensor's entries.",
      parameters: {
        T: required(properTensor, "A tensor."),
        p: optional(createChoiceType({ fro: "The only norm of a tensor." }), "As for a matrix.", "fro"),
      },
      example: "norm(tensor(1:24, [2, 3, 4]))",
      run: ({ T, p }) => norm(T.unfolding, p),
    }),
    ...einsteinFunctions,
    mlti,
    ...decompositions,
    define({
      name: "squeeze",
      summary: "A tensor without its modes of size 1; a column if one mode is left. A matrix stays as it is.",
      parameters: {
        T: required(
          either(
            numeric,
            defineParameterType("a tensor", (main) => (main instanceof Tensor ? main : undefined)),
          ),
          "A tensor or a matrix.",
        ),
      },
      example: "squeeze(tensor(1:3, [1, 1, 3]))",
      run: ({ T }) =>
        T instanceof Tensor
          ? fold(
              T.unfolding,
              T.shape.filter((size) => size !== 1),
            )
          : T,
    }),
  ],
};
