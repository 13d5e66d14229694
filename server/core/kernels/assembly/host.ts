// Functions imported from JavaScript. Each call may throw, which unwinds the kernel.

export declare function throwIfCancelled(): void;
export declare function throwOutOfMemory(bytes: f64): void;
/** `addBlockedProduct` on several threads, for the addresses of three views; false, with nothing done, if there are none. */
export declare function shareProduct(factor: f64, A: usize, B: usize, C: usize, skipZeros: bool): bool;
