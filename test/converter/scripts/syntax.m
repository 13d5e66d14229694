%{
A block comment: x = 1;
%}
a = [1 -2, 3 - 1, 4 -1];  b = [a' a']';
c = [1 2 ...  a continuation
     3];
d = [1, 2   % a comment in a matrix
     3, 4;];
text = 'it''s 100%';
e = -2^2 + 2^-1 + 1./4 + 2.^2 + 1e1 + 5.;
f = ~0 + 1;
g = 1 < 2 < 3;
h = (3 + 4*i) * (1 - j*2);
in = 2 .\ [4 6];
k = d^-1';
m = [a(1) (2) a(end)'];
n = true | [1 0];
result = [a b(2, :) c d(:)' length(text) e f g real(h) imag(h) in k(:)' m n];
