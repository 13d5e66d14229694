clc; clear all; close all
A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];
sys = ss(A, B, C, 0);
[K, S] = lqr(A, B, eye(2), 1);
[V, D] = eig(A);
G = tf(4, [1 3 3 1]);
G = feedback(G, 1);
[Gm, Pm] = margin(tf(4, [1 3 3 1]));
y = step(G, 0:0.5:1);
[mag, phase] = bode(G, [1 2]);
Gd = c2d(tf(1, [1 1]), 0.1);
[num, den] = tfdata(Gd, 'v');
H = freqresp(G, [1 2]);
result = [K S(:)' V(:)' diag(D)' eig([2 1; 1 2])' roots([1 6 11 6])' Gm Pm y' mag(:)' phase(:)' den abs(H(1, 1, 2)) lyap(A, -4, B)'];
