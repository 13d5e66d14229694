% Functions and long loops that draw.
j = 5;
show(2);
[peak, point] = sweep(50);
result = [peak real(point) imag(point) j];

function show(gain, label)
    if nargin < 2, label = 'loop'; end
    step(feedback(tf(gain, [1 1]), 1), 'r');
    title(sprintf('%s with gain %.1f', label, gain));
end

function [peak, point] = sweep(count)
    figure; hold on
    peak = 0;
    for k = 1:count
        p = roots([1 2 k]);
        peak = max(peak, max(abs(p)));
        plot(real(p), imag(p), 'x');
    end
    point = 1 + 2*j;
end
