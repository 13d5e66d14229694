// Nonlinear models that several tests use. Each is named M.

export const PENDULUM = `model M {
  states angle, speed
  inputs torque
  outputs angle
  der(angle) = speed
  der(speed) = torque - 9.81*sin(angle) - 0.5*speed
}`;

export const TANKS = `model M {
  states upper, lower
  inputs flow
  outputs lower
  der(upper) = flow - 0.5*sqrt(upper)
  der(lower) = 0.5*sqrt(upper) - 0.4*sqrt(lower)
}`;

export const createRodSource = (n, power = 3) => `model M {
  states x(${n})
  inputs q
  outputs average = mean(x)
  der(x) = ${(n + 1) ** 2}*tridiag(${n}, 1, -2, 1)*x - 5*x.^${power} + q
}`;

export const VAN_DER_POL = "model M { states x, v; der(x) = v; der(v) = (1 - x^2)*v - x }";

/** One state x, one input u and this slope. */
export const createScalarModelSource = (derivative) => `model M { states x; inputs u; der(x) = ${derivative} }`;
