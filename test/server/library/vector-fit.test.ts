import { testProperty } from "../../support/properties";

const PLANT = `w = 2*pi*logspace(0, 3, 400); wn = 300 + 900*rand(1, seed=seed)
  P = 5000*(s^2 + 10*s + wn^2/3)/(s*(s + 1.7)*(s^2 + 0.07*wn*s + wn^2))
  noise = randn(1, 400, seed=seed + 1) + 1i*randn(1, 400, seed=seed + 2)
  H = reshape(freqresp(P, w), 1, 400)`;

testProperty(
  "vector fitting finds a resonance far below the peak gain under multiplicative noise",
  `${PLANT}
   F = fit(frd(H.*(1 + 0.02*noise), w), order=4, method="vector-fit")
   require abs(max(abs(pole(F)))/wn - 1) < 0.01
   require stable(F) and norm(reshape(freqresp(F, w), 1, 400)./H - 1) < norm(0.02*noise)/3`,
);

testProperty(
  "vector fitting does not fit an additive noise floor",
  `${PLANT}
   F = fit(frd(H + 0.001*noise, w), order=4, method="vector-fit")
   require abs(max(abs(pole(F)))/wn - 1) < 0.01 and F.error < 0.002*max(abs(H))`,
);

testProperty(
  "the default order of vector fitting includes a faint resonance, in every channel",
  `${PLANT}
   F = fit(frd([P; 1e-4*P], w), method="vector-fit")
   require order(F) == 4 and abs(max(abs(pole(F)))/wn - 1) < 1e-6`,
  3,
);
