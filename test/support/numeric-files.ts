// The wrappers that make numbers a file.

/** MATLAB's header stands in a block of 512 bytes that HDF5 leaves to the user. */
export function asMatFile(hdf5) {
  const header = Buffer.from("MATLAB 7.3 MAT-file".padEnd(512));
  header.write("\0\x02IM", 124, "latin1");
  return Buffer.concat([header, hdf5]);
}

export function encodeNpyFile(description, shape, data, { fortran = false, version = 1 } = {}) {
  const text = `{'descr': '${description}', 'fortran_order': ${fortran ? "True" : "False"}, 'shape': (${shape}), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(text.length);
  const mark = Buffer.from([0x93, ...Buffer.from("NUMPY"), version, 0]);
  return Buffer.concat([
    mark,
    length,
    Buffer.from(text),
    new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
  ]);
}
