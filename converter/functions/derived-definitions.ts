// MATLAB functions that the library lacks, as SSM definitions with the same arguments. Several outputs are a list.

export const DERIVED_FUNCTIONS = {
  zp2ss: `# A state-space form of k·Π(s − z)/Π(s − p).
zp2ss(z, p, k) = let [n, d] = zp2tf(z, p, k), [A, B, C, D] = tf2ss(n, d) in {A, B, C, D}`,

  residuez: `# The partial fractions b/a = Σ r/(1 − p/z) + k(1/z). A repeated pole has its terms by ascending power.
residuez(b, a) = (let
  [r, q, direct] = residue(flip(b(:)).', flip(a(:)).'),
  powers = [nnz(q(1:j) == q(j)) for j in 1:length(q)]',
  index = sort(abs(q)).index
in {(r ./ (-q).^powers)(index), 1 ./ q(index), flip(direct)})`,

  freqs: `# The response of b(s)/a(s) at the frequencies w.
freqs(b, a, w) = polyval(b, 1i*w) ./ polyval(a, 1i*w)`,

  freqz: `# The response of b(1/z)/a(1/z) at the angles in n, or at n angles from 0 to below π.
freqz(b, a, n) = (let
  w = if numel(n) == 1 then pi*(0:n - 1)'/n else n
in {polyval(flip(b), exp(-1i*w)) ./ polyval(flip(a), exp(-1i*w)), w})`,

  rref: `# The reduced row echelon form, and the indices of its pivot columns.
rref(A) = (let
  pivots = fold((found, k) => if rank(A(:, [found, k])) > numel(found) then [found, k] else found, [], 1:size(A, 2)),
  R = if isempty(pivots) then zeros(0, size(A, 2)) else assign(A(:, pivots) \\ A, :, pivots, eye(numel(pivots)))
in {[R .* (abs(R) > 1e-13*norm(R, Inf)); zeros(size(A, 1) - numel(pivots), size(A, 2))], pivots})`,

  circshift: `# A vector rotated by k entries, or a matrix by k rows.
circshift(A, k) = let rotate(n) = mod((0:n - 1) - k, n) + 1 in if size(A, 1) == 1 then A(rotate(numel(A))) else A(rotate(size(A, 1)), :)`,

  ismember: `# Whether each entry of A is among the values.
ismember(A, values) = reshape([any(values(:) == entry) for entry in A(:)], size(A))`,

  isrow: `# Whether A has one row.
isrow(A) = size(A, 1) == 1`,

  iscolumn: `# Whether A has one column.
iscolumn(A) = size(A, 2) == 1`,

  isvector: `# Whether A has one row or one column.
isvector(A) = any(size(A) == 1)`,

  vecnorm: `# The length of a vector, or of each column.
vecnorm(A) = sqrt(sum(abs(A).^2))`,

  nchoosek: `# The binomial coefficient.
nchoosek(n, k) = round(prod((n - k + 1:n) ./ (1:k)))`,

  stepfun: `# 0 before the time t0, and 1 from then on.
stepfun(t, t0) = (t >= t0) + 0`,

  meshgrid: `# The x and y of each point of a grid.
meshgrid(x, y) = {repmat(x(:).', numel(y), 1), repmat(y(:), 1, numel(x))}`,

  compan: `# The companion matrix of a polynomial.
compan(p) = [-p(2:end)(:).'/p(1); eye(numel(p) - 2, numel(p) - 1)]`,

  polyint: `# The integral of a polynomial that is 0 at 0.
polyint(p) = [p ./ (numel(p):-1:1), 0]`,

  rot90: `# A matrix rotated counterclockwise by 90 degrees.
rot90(A) = flipud(A.')`,

  nthroot: `# The real root of degree n.
nthroot(x, n) = if mod(n, 2) == 0 and any(x(:) < 0) then zeros("an even root of a negative number") else sign(x) .* abs(x).^(1/n)`,

  xor: `# Whether exactly one of a and b is true.
xor(a, b) = (a != 0) != (b != 0)`,

  heaviside: `# The unit step, which is 1/2 at 0.
heaviside(t) = (sign(t) + 1)/2`,

  sinc: `# sin(πx)/(πx), which is 1 at 0.
sinc(x) = (sin(pi*x) + (x == 0)) ./ (pi*x + (x == 0))`,

  square: `# A square wave between −1 and 1, with period 2π.
square(t) = 2*(mod(t, 2*pi) < pi) - 1`,

  sawtooth: `# A wave that rises from −1 to 1, with period 2π.
sawtooth(t) = mod(t, 2*pi)/pi - 1`,

  jet: `# n colours from blue to red.
jet(n) = let x = 4*((1:n)' - 0.5)/n in min(max(1.5 - abs([x - 3, x - 2, x - 1]), 0), 1)`,

  lines: `# n colours of MATLAB's default order.
lines(n) = [
  0 0.447 0.741; 0.85 0.325 0.098; 0.929 0.694 0.125; 0.494 0.184 0.556; 0.466 0.674 0.188; 0.301 0.745 0.933; 0.635 0.078 0.184
](mod(0:n - 1, 7) + 1, :)`,
} as const;
