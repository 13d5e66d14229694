import { solveLyapunovEquation, solveSylvesterEquation } from "../../core/matrix-equations/linear";
import { define, option, required, type LibraryPart } from "../../runtime/declaration";
import { checkSquareArgument, finiteDense } from "./parameters";

const A = required(finiteDense, "A square matrix. It need not be stable.");
const Q = required(finiteDense, "The constant term. If it is symmetric, so is X.");
const E = option(finiteDense, "The descriptor matrix; the identity by default.");

export const linearEquations: LibraryPart = {
  group: "Matrix equations",
  functions: [
    define({
      name: "lyap",
      summary: "Solves the Lyapunov equation A·X + X·A' + Q = 0, or with E, A·X·E' + E·X·A' + Q = 0.",
      parameters: { A, Q, E },
      example: "lyap([0 1; -2 -3], eye(2))",
      run: ({ A, Q, E }) => solveLyapunovEquation(checkSquareArgument(A), Q, E, false),
    }),
    define({
      name: "dlyap",
      summary: "Solves the discrete Lyapunov equation A·X·A' − X + Q = 0, or with E, A·X·A' − E·X·E' + Q = 0.",
      parameters: { A, Q, E },
      example: "dlyap([0.5 1; 0 0.2], eye(2))",
      run: ({ A, Q, E }) => solveLyapunovEquation(checkSquareArgument(A), Q, E, true),
    }),
    define({
      name: "sylvester",
      summary: "Solves the Sylvester equation A·X + X·B = C.",
      parameters: {
        A: required(finiteDense, "A square matrix."),
        B: required(finiteDense, "A square matrix. None of its eigenvalues may be the negative of one of A."),
        C: required(finiteDense, "As many rows as A and as many columns as B."),
      },
      example: "sylvester([1 2; 0 3], 4, [1; 1])",
      run: ({ A, B, C }) => solveSylvesterEquation(checkSquareArgument(A), checkSquareArgument(B, "B"), C),
    }),
  ],
};
