1;
function [low, high] = get_bounds(v)
  low = min(v); high = max(v);
  high = double_value(high);
end
function y = double_value(x)
  x = 2*x; y = x;
end
function index = find_negative(v)
  for index = 1:numel(v)
    if v(index) < 0, return; end
  end
  index = 0;
end
[a, b] = get_bounds([1 2 3]);
handle = @double_value;
result = [a b get_bounds([4 5]) find_negative([1 2 -3 4]) find_negative(1) handle(4) arrayfun(@(k) k^2, 1:3) cellfun(@numel, {1, [1 2]})];
