A = [0 1; -2 -0.3]; x = [1; 0]; X = [];
for n = 1:50
  u = -[1 2]*x;
  if u > 0.5, u = 0.5; elseif u < -0.5, u = -0.5; end
  x = x + 0.1*(A*x + [0; 1]*u);
  X(:, end + 1) = x;
  if x(1) < 0.2, break; end
end
count = 0; total = 0;
while count < 10
  count = count + 1;
  if mod(count, 2) == 0, continue, end
  total = total + count;
end
for k = 1:3, squares(k) = k^2; end
column = 7;
for row = 1:2, for column = 1:3, M(row, column) = row - 2*column; end, end
iterations = 0;
for c = [1; 2; 3], iterations = iterations + 1; end
for (c = [1 2; 3 4]) weighted = c'*c; end
for k = 1:2, clear part; part(3 - k) = k; end
unchanged = 5;
for k = 1:0, unchanged = 0; end
switch 'pi'
  case {'p', 'pi'}, mode = 1;
  case 'pid', mode = 2;
  otherwise, error('unknown mode');
end
result = [n size(X) x' count total squares M(:)' column iterations weighted part unchanged mode];
