import type { Figure } from "../../../protocol/figure";
import { isFiniteNumeric } from "../../core/algebra/numeric";
import { computeRadarCrossSections, createScatteringScene } from "../../core/applications/scattering";
import { Matrix } from "../../core/dense/matrix";
import { define, option, required, type Declaration, type ParameterType } from "../../runtime/declaration";
import { getMainValue, createRecord, RecordValue, withDetails } from "../../runtime/values";
import { denseMatrix, finiteVector, defineParameterType, positiveNumber, refine } from "../parameters";

const FULL_CIRCLE_ANGLES = Array.from({ length: 45 }, (_, k) => 8 * k);

const sceneType = defineParameterType("the result of efie", (main) => {
  const field = <T>(name: string, type: ParameterType<T>): T | undefined => {
    const value = main instanceof RecordValue ? main.details.get(name)?.() : undefined;
    return value === undefined ? undefined : type.read(getMainValue(value), value);
  };
  const [wavelength, distance, cell] = ["wavelength", "distance", "cell"].map((name) => field(name, positiveNumber));
  const [B, contrast, angles] = [
    field("B", denseMatrix),
    field("contrast", denseMatrix),
    field("angles", finiteVector),
  ];
  if (!wavelength || !distance || !cell || !B || !contrast || !angles || contrast.rows !== B.rows) return undefined;
  return { wavelength, distance, cell, B, contrast, angles };
});

function createCrossSectionFigure(name: string, angles: readonly number[], widths: readonly number[]): Figure {
  const series = [
    { name, style: "line" as const, x: angles, y: widths.map((dB) => (Number.isFinite(dB) ? dB : null)) },
  ];
  const chart = { x: { label: "Angle", unit: "°" }, y: { label: "Echo width", unit: "dB" }, series };
  return { kind: "rcs", title: "Monostatic echo width", charts: [[chart]] };
}

export const scatteringFunctions: readonly Declaration[] = [
  define({
    name: "efie",
    summary:
      "The volume integral equation `(I + G*diag(contrast))*X = B` for a TM wave that a dielectric cylinder scatters.",
    parameters: {
      contrast: required(
        refine(denseMatrix, "a matrix without NaN or Inf", isFiniteNumeric),
        "The relative permittivity less 1 in each cell of a square grid. A loss is a negative imaginary part.",
      ),
      side: required(positiveNumber, "The side of the square, which is centred on the origin."),
      angles: option(
        refine(finiteVector, "one or more finite angles", (angles) => angles.length > 0),
        "Of the line sources, in degrees; `0:8:352` by default.",
      ),
      wavelength: option(positiveNumber, "In the background, in the unit of `side`.", 1),
      distance: option(positiveNumber, "Of the sources from the origin.", 10),
    },
    details: {
      G: "The coupling between the cells whose contrast is not 0, numbered row by row.",
      contrast: "Their contrasts, as a column.",
      B: "The incident field in each cell, with a column for each source.",
      points: "The centre of each cell, as a row.",
      angles: "Those of the sources.",
      wavelength: "As given.",
      distance: "As given.",
      cell: "The side of a cell.",
    },
    example: "efie(ones(8), 0.5, angles=[0 45]).B",
    run({ contrast, side, angles = FULL_CIRCLE_ANGLES, wavelength, distance }) {
      const scene = createScatteringScene(contrast, side, { angles, wavelength, distance });
      return createRecord({ ...scene, angles: Matrix.row(angles) });
    },
  }),
  define({
    name: "rcs",
    summary: "The monostatic echo width in dB for each source, as a row. `plot` draws it against the angle.",
    parameters: {
      scene: required(sceneType, "From `efie`."),
      X: required(denseMatrix, "The total field, with a column for each source."),
    },
    example: "scene = efie(ones(8), 0.5)\nrcs(scene, (eye(64) + scene.G) \\ scene.B)",
    run({ scene, X }, call) {
      const [widths, name] = [computeRadarCrossSections(scene, X), call.label("X")];
      return withDetails(
        Matrix.row(widths),
        {},
        { figure: () => createCrossSectionFigure(name, scene.angles, widths) },
      );
    },
  }),
];
