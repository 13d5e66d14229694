// SSM definitions that give MATLAB's result where no single call does. A converted file starts with those that it uses.
import { DERIVED_FUNCTIONS } from "./functions/derived-definitions";

export const HELPERS = {
  raise_error: `# Fails with an error that quotes the message.
raise_error(message) = zeros(message)`,

  repeat_while: `# A while loop. It is an error if the loop has not ended after 250000 iterations.
repeat_while(condition, update, start) = (let
  advance = (state, k) => if condition(state) then update(state) else state,
  last = fold((state, k) => if condition(state) then fold(advance, state, 1:500) else state, start, 1:500)
in if condition(last) then zeros("the while loop has not ended") else last)`,

  list_columns: `# The columns of a matrix, over which MATLAB's for loop runs.
list_columns(M) = {M(:, k) for k in 1:size(M, 2)}`,

  add_polynomials: `# The sum of two polynomials of any degrees.
add_polynomials(p, q) = [zeros(1, max(length(q) - length(p), 0)), p] + [zeros(1, max(length(p) - length(q), 0)), q]`,

  sort_by_modulus: `# Roots by descending modulus, which is how MATLAB usually orders them.
sort_by_modulus(values) = if isempty(values) then values else values(sort(abs(values), "descend").index)`,

  schur_order: `# The indices that put the eigenvalues e of A in MATLAB's usual order: ascending if A is symmetric, else as in the Schur form.
schur_order(A, e) = (let
  diagonal = real(diag(schur(if isequal(A, real(A)) then balance(A) else A).T))
in sort(if A == A' then real(e) else [min(abs(diagonal - real(value))).index for value in e]).index)`,

  matlab_eig: `# The eigenvalues in MATLAB's usual order.
matlab_eig(A) = let e = eig(A) in e(schur_order(A, e))`,

  matlab_eigenvectors: `# The eigenvectors in MATLAB's usual order, and with the signs and phases that LAPACK usually gives them.
matlab_eigenvectors(A) = (let
  e = eig(A),
  index = schur_order(A, e),
  [S, B] = if isequal(A, real(A)) then {balance(A).T, balance(A)} else {1, A},
  [U, T] = schur(B),
  rotate(v) = let peak = v(max(abs(v)).index) in v * abs(peak)/peak * (if real(peak) < 0 then -1 else 1),
  scale(v, k, imaginary) = (let
    j = if imaginary < 0 then k - 1 else k,
    pivot = U(:, j)' * (S \\ v),
    factor = if imaginary != 0 and abs(T(j, j + 1)) < abs(T(j + 1, j)) then -sign(T(j + 1, j)) else 1
  in if pivot == 0 then v else rotate(v * factor * abs(pivot)/pivot))
in [scale(e.vectors(:, index(k)), k, if isequal(A, real(A)) then imag(e(index(k))) else 0) for k in 1:length(e)])`,

  matlab_roots: `# The roots of a polynomial in MATLAB's usual order, which is that of its companion matrix's eigenvalues.
matlab_roots(p) = (let
  r = roots(p),
  q = p(find(p, 1):end),
  n = length(r)
in if n < 2 then r else r(schur_order([-q(2:end)(:).'/q(1); eye(n - 1, n)], r)))`,

  matlab_estim: `# MATLAB's estimator: its inputs are the measurements, and its outputs the estimates of y and x.
matlab_estim(G, L) = ss(G.A - L*G.C, L, [G.C; eye(size(G.A))], 0, G.dt)`,

  matlab_freqresp: `# The frequency response: the transfer matrix at one frequency, a column for a SISO system, and else a tensor.
matlab_freqresp(G, w) =
  if numel(w) == 1 then reshape(freqresp(G, w), size(G))
  else if size(G) == 1 then freqresp(G, w).'
  else tensor(freqresp(G, w), [size(G), numel(w)])`,

  balance_state: `# One step of balancing: scales state k by a power of two, if that evens out row k and column k of A.
balance_state(G, k) = (let
  coupling = abs(G.A - diag(diag(G.A))),
  height = sum(coupling(:, k)),
  width = sum(coupling(k, :)),
  factor = if height*width == 0 then 1 else 2^ceil(log2(width/height)/2 - 0.5),
  scaling = assign(ones(order(G), 1), k, factor)
in if height*factor + width/factor < 0.95*(height + width)
  then ss(diag(1 ./ scaling)*G.A*diag(scaling), G.B ./ scaling, G.C .* scaling', G.D, G.dt) else G)`,

  matlab_ss: `# MATLAB's states for a SISO transfer function: the controller form, balanced, with B and C of like size.
matlab_ss(G) = if numel(G) > 1 or not isproper(G) or order(G) == 0 then ss(G) else (let
  [A, B, C, D] = tf2ss(num(G), den(G)),
  S = fold((system, k) => balance_state(system, k), ss(A, B, C, D, G.dt), repmat(1:order(G), 1, 3*order(G))),
  gain = if any(S.C) then 2^round(log2(norm(S.C*S.B(1), 1))/2)/S.B(1) else 1/S.B(1)
in ss(S.A, S.B*gain, S.C/gain, D, G.dt))`,

  positive_feedback: `# feedback(G, H, 1). As in MATLAB, a loop whose direct gain is 1 gives an improper transfer function.
positive_feedback(G, H) = (let
  L = G*H,
  has_unit_gain = numel(L) == 1 and length(num(L)) == length(den(L)) and num(L)(1) == den(L)(1)
in if has_unit_gain then tf(conv(num(tf(G)), den(tf(H))), den(L) - num(L), L.dt) else feedback(G, H, 1))`,

  find_last: `# The indices of the last entries that are not zero.
find_last(A, count) = let indices = find(A) in indices(max(end - count + 1, 1):end)`,

  get_only_item: `# The content of a cell array of one item, such as the numerator of a SISO system.
get_only_item(items) = if numel(items) == 1 then items(1) else zeros("the cell array has several items")`,

  rational_null: `# The basis of the null space that the reduced row echelon form gives.
rational_null(A) = (let
  [R, pivots] = rref(A),
  n = size(A, 2),
  free = assign(1:n, pivots, [])
in (eye(n) - eye(n)(:, pivots)*R(1:numel(pivots), :))(:, free))`,

  get_struct: `# Item k of a struct array, or an empty record beyond its end.
get_struct(items, k) = if k > numel(items) then record() else items(k)`,

  set_struct: `# A struct array with item k replaced. Items that it lacks before k are empty records.
set_struct(items, k, item) = assign([items, {record() for j in numel(items) + 1:k}], k, item)`,

  to_coordinates: `# The x and y of MATLAB's plot(values).
to_coordinates(values) =
  if nnz(imag(values)) > 0 then {real(values), imag(values)} else {1:size(values, 1 + (size(values, 1) == 1)), values}`,

  merge_points: `# The points of a list of x and y in turn, as one x and y.
merge_points(curves) = fold(
  (points, k) => let x = curves(k)(:), y = curves(k + 1)(:) in {[points(1); x .* ones(size(y))], [points(2); y .* ones(size(x))]},
  {[], []},
  1:2:numel(curves)
)`,

  set_delay: `# G with a delay: in seconds, or in samples if G is discrete. It is an error if G has one already.
set_delay(G, delay) = if order(pade(G, 1)) > order(G) then zeros("G has a delay already") else G*tf(1, 1, G.dt, delay=delay)`,

  to_pole_system: `# A system whose poles are the eigenvalues of a square matrix, the roots of a row, or the entries of a column.
to_pole_system(M) = zpk([], if size(M, 1) == size(M, 2) then eig(M) else if size(M, 1) == 1 then roots(M) else M, 1)`,

  to_companion_form: `# MATLAB's companion form, which has the characteristic polynomial in the last column of A.
to_companion_form(G) = let S = ss(G) in ss2ss(S, inv(ctrb(S.A, S.B(:, 1))))`,

  evaluate_matrix_polynomial: `# MATLAB's polyvalm, by Horner's rule.
evaluate_matrix_polynomial(p, A) = fold((P, coefficient) => P*A + coefficient*eye(size(A)), 0*A, p)`,

  scale_impulse: `# MATLAB's discrete impulse has area 1, and SSM's has height 1.
scale_impulse(G) = if G.dt > 0 then G/G.dt else G`,

  ...DERIVED_FUNCTIONS,
} as const;

export type HelperName = keyof typeof HELPERS;
