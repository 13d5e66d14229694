// Complex scalars. Import as a namespace: `import * as z from "../base/complex"`.

export interface Complex {
  readonly re: number;
  readonly im: number;
}

/** `Math.hypot` is several times slower, and needed only where the squares leave the range of doubles. */
export function hypot(x: number, y: number): number {
  const squared = x * x + y * y;
  return squared > 1e-290 && squared < 1e290 ? Math.sqrt(squared) : Math.hypot(x, y);
}

export const complex = (re: number, im = 0): Complex => ({ re, im });
export const polar = (radius: number, angle: number): Complex =>
  complex(radius * Math.cos(angle), radius * Math.sin(angle));
export const abs = (a: Complex): number => hypot(a.re, a.im);
export const angle = (a: Complex): number => Math.atan2(a.im, a.re);
export const conj = (a: Complex): Complex => complex(a.re, -a.im);
export const add = (a: Complex, b: Complex): Complex => complex(a.re + b.re, a.im + b.im);
export const subtract = (a: Complex, b: Complex): Complex => complex(a.re - b.re, a.im - b.im);
export const scale = (a: Complex, k: number): Complex => complex(a.re * k, a.im * k);
export const distance = (a: Complex, b: Complex): number => hypot(a.re - b.re, a.im - b.im);
export const exp = (a: Complex): Complex => (a.im === 0 ? complex(Math.exp(a.re)) : polar(Math.exp(a.re), a.im));
export const log = (a: Complex): Complex => complex(Math.log(abs(a)), angle(a));

export function multiply(a: Complex, b: Complex): Complex {
  return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

/** Smith's division, which does not overflow in |b|². */
export function divide(a: Complex, b: Complex): Complex {
  if (b.im === 0) return complex(a.re / b.re, a.im === 0 ? 0 : a.im / b.re);
  if (Math.abs(b.re) >= Math.abs(b.im)) {
    const ratio = b.im / b.re;
    const size = b.re + b.im * ratio;
    return complex((a.re + a.im * ratio) / size, (a.im - a.re * ratio) / size);
  }
  const ratio = b.re / b.im;
  const size = b.re * ratio + b.im;
  return complex((a.re * ratio + a.im) / size, (a.im * ratio - a.re) / size);
}

/** The root with a nonnegative real part. */
export function sqrt(a: Complex): Complex {
  if (a.im === 0) return a.re >= 0 ? complex(Math.sqrt(a.re)) : complex(0, Math.sqrt(-a.re));
  const larger = Math.sqrt(abs(a) / 2 + Math.abs(a.re) / 2);
  const smaller = Math.abs(a.im) / (2 * larger);
  return a.re >= 0 ? complex(larger, Math.sign(a.im) * smaller) : complex(smaller, Math.sign(a.im) * larger);
}

/** The order in which poles, zeros, eigenvalues and roots are listed: by descending real, then imaginary part. */
export const compareDescending = (a: Complex, b: Complex): number => b.re - a.re || b.im - a.im;
