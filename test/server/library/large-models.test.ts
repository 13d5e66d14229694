import { describe, expect, it } from "vitest";
import { getDiagnostics, getFirstError, evaluateJson } from "../../support/language";

const GRID = "T = tridiag(30, 1, -2, 1)\nA = kron(T, speye(30)) + kron(speye(30), T)\n";
const LARGE = "n = 2100\nb = ones(n, 1)\nG = ss(sparse(1:n, 1:n, -(1:n), n, n), b, b')\n";
const number = (source) => Number(evaluateJson(`${source} + 0`));

describe("eigs", () => {
  it("finds each copy of a repeated eigenvalue", () => {
    const exact =
      "l(k) = 2*cos(k*pi/31) - 2\nexact = [2*l(1); l(1) + l(2); l(1) + l(2); 2*l(2); l(1) + l(3); l(1) + l(3)]\n";
    expect(number(`${GRID}${exact}norm(eigs(A) - exact)`)).toBeLessThan(1e-12);
  });

  it.each(["sigma=-1 + 0.5i", "sigma=Inf", "sigma=0"])("gives eigenpairs of a pencil with %s", (option) => {
    const pencil = "A = tridiag(60, -1, 0, 2) / 9 - sparse(diag(1:60)) / 20\nE = tridiag(60, 1, 4, 1)\n";
    const source = `${pencil}e = eigs(A, 5, ${option}, E=E)\nnorm(A*e.vectors - E*e.vectors*diag(e))`;
    expect(number(source)).toBeLessThan(1e-9);
  });

  it("steps aside from a shift on an eigenvalue", () => {
    expect(number("norm(eigs(sparse(diag(0:99)), 3) - [2; 1; 0])")).toBeLessThan(1e-9);
  });
});

describe("lyap_factor", () => {
  it("solves the equation with a mass matrix", () => {
    const setup = "A = tridiag(80, 2, -2, -1)\nE = tridiag(80, 1, 4, 1)\nB = ones(80, 1)\nZ = lyap_factor(A, B, E=E)\n";
    expect(number(`${setup}X = lyap(A, B*B', E=E)\nnorm(Z*Z' - X) / norm(X)`)).toBeLessThan(1e-8);
  });

  it("names an unstable eigenvalue", () => {
    expect(getFirstError("lyap_factor(sparse(diag([3, -(1:50)])), ones(51, 1))").message).toMatch(/eigenvalue 3/);
  });
});

describe("second_order", () => {
  it("has the response of the structure", () => {
    const setup =
      "K = tridiag(9, -1, 2, -1)\nM = 2*speye(9)\nb = eye(9, 1)\nG = second_order(M, K/5, K, b, b', Cv=3*b')\n";
    expect(number(`${setup}abs(evalfr(G, 2i) - (1 + 6i) * b' * ((-4*M + 2i*K/5 + K) \\ b))`)).toBeLessThan(1e-14);
  });
});

describe("a large model", () => {
  it.each(["balanced", "irka"])("is reduced by %s", (method) => {
    expect(number(`${LARGE}R = reduce(G, order=10, method="${method}")\nR.error / hinfnorm(G)`)).toBeLessThan(1e-3);
  });

  it("keeps its dominant poles and DC gain in modal truncation", () => {
    const reduced = `${LARGE}R = reduce(G, order=3, method="modal", match_dc=true)\n`;
    expect(number(`${reduced}norm(pole(R) - [-1; -2; -3]) + abs(dcgain(R) - sum(1 ./ (1:n)))`)).toBeLessThan(1e-9);
  });

  it("has the Bode plot of its own solves", () => {
    expect(number(`${LARGE}c = bode(G)\nmax(abs(c.mag ./ bode(G, c.w).mag - 1))`)).toBeLessThan(1e-5);
  });

  it("is reported when unstable, and keeps that pole when balanced", () => {
    const unstable = LARGE.replace("-(1:n)", "1.5 - (1:n)");
    expect(JSON.stringify(getDiagnostics(unstable))).toMatch(/unstable: the pole at 0.5/);
    expect(number(`${unstable}max(real(pole(reduce(G, order=4))))`)).toBeCloseTo(0.5, 10);
  });

  it("is never made dense", () => {
    expect(getFirstError(`${LARGE}pole(G)`).message).toMatch(/dense.*reduce/);
  });
});
