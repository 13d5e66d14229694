% Struct arrays, arrays of three dimensions and fields that a loop creates.
for k = 1:3
    runs(k).gain = 2*k;
    runs(k).plant = tf(k, [1 1]);
end
runs(end + 1).gain = 9;
runs(2).gain = -1;
total = 0;
for index = 1:numel(runs)
    total = total + runs(index).gain;
end
cases = struct('low', {1, 2}, 'high', 5);
cases(3) = struct('low', 7, 'high', 8);
found = struct('value', {});
for k = 1:4
    if mod(k, 2) == 0, found(end + 1) = struct('value', k); end
end
copies = repmat(struct('x', 1), 3, 1);
copies(2).x = 4;

log.name = 1;
for k = 1:3
    log.values(k) = k^2;
    log.nested.last = k;
end

P = zeros(2, 3, 2);
for k = 1:3
    P(:, :, k) = k*[1 2 3; 4 5 6];
    Q(:, :, k) = k*eye(2);
end
P(3, 1, 1) = 7;
row = 2;
H = freqresp(tf({1, 2; 3, 4}, {[1 1], [1 2]; [1 3], [1 4]}), [0 1]);
y = step(ss([-1 0; 0 -2], eye(2), [1 2; 3 4], 0), 0:0.5:1);
R = reshape(1:12, 2, 3, 2);
result = [[runs.gain] total dcgain(runs(3).plant) [cases.low] cases(2).high [found.value] [copies.x] ...
    log.values log.nested.last size(P) P(row, :, 3) P(:, 1, 1)' squeeze(P(1, 2, :))' trace(Q(:, :, end)) ...
    abs(squeeze(H(2, 1, :)))' abs(H(1, :, 2)) y(end, 1, 2) y(end, :, 2) y(:, 2, 1)' R(2, 3, 2)];
