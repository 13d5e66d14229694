/** A seeded generator: Doty-Humphrey's sfc32, so that a file gives the same answer on every machine. */
export class Random {
  private a: number;
  private b: number;
  private c = 0x9e3779b9 | 0;
  private counter = 1;

  constructor(seed: number) {
    const bits = new DataView(Float64Array.of(seed).buffer);
    this.a = bits.getInt32(0, true);
    this.b = bits.getInt32(4, true);
    // Near seeds give unrelated streams only after the state has been mixed.
    for (let iteration = 0; iteration < 20; iteration++) this.next();
  }

  /** In [0, 1), with 53 random bits. */
  uniform(): number {
    return ((this.next() >>> 5) * 2 ** 26 + (this.next() >>> 6)) / 2 ** 53;
  }

  /** Standard normal, by the Box–Muller transform. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** An integer from 0 to `bound` − 1. */
  integerBelow(bound: number): number {
    return Math.floor(this.uniform() * bound);
  }

  private next(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result;
  }
}
