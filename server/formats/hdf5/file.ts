// An HDF5 file as far as MAT files need one. The host provides it; every answer is plain data.

export interface Hdf5Dataset {
  /** The last dimension changes fastest. */
  readonly shape: readonly number[];
  /** A number type such as "f8", "reference", or "other". */
  readonly type: string;
  /** Each element is a real and an imaginary part of that type. */
  readonly isComplex: boolean;
}

export interface Hdf5Node {
  /** Those that are one text or one number. */
  readonly attributes: ReadonlyMap<string, string | number>;
  /** The names in a group. */
  readonly members: readonly string[];
  readonly dataset?: Hdf5Dataset;
}

/** Its methods throw `file` errors. */
export interface Hdf5File {
  node(path: string): Hdf5Node;
  /** A dataset's elements, little-endian. */
  bytes(path: string): Uint8Array;
  /** The paths that a dataset of references points to. */
  targets(path: string): string[];
}
