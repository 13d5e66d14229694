// Octave 7 declares a character matrix of three or four bytes, and each array around it, four bytes too long.
import { toDataView } from "../arrays";
import { checkNestingDepth } from "../errors";
import { CLASS, TYPE } from "./elements";

const TAG_BYTES = 8;
const EXCESS_BYTES = 4;

/** `bytes`, a sequence of elements, with true lengths in its tags. Other defects are left for the reader to report. */
export function correctOctaveLengths(bytes: Uint8Array, littleEndian: boolean): Uint8Array {
  const view = toDataView(bytes);
  const readWord = (offset: number): number => (offset + 4 <= bytes.length ? view.getUint32(offset, littleEndian) : 0);
  const corrections = new Map<number, number>();

  /** The size of the element at `offset` with its tag and padding, as declared and as stored. */
  const measureElement = (offset: number, depth: number): { declared: number; stored: number } => {
    checkNestingDepth(depth);
    const [type, length] = [readWord(offset), readWord(offset + 4)];
    if (type !== TYPE.matrix) {
      const size = TAG_BYTES + (type >>> 16 ? 0 : type === TYPE.compressed ? length : 8 * Math.ceil(length / 8));
      return { declared: size, stored: size };
    }
    const isText = (readWord(offset + 2 * TAG_BYTES) & 0xff) === CLASS.char;
    let excess = isText && length % 8 === EXCESS_BYTES ? EXCESS_BYTES : 0;
    for (let consumed = 0; !isText && consumed < length;) {
      const childOffset = offset + TAG_BYTES + consumed - excess;
      if (childOffset >= bytes.length) break;
      const { declared, stored } = measureElement(childOffset, depth + 1);
      consumed += declared;
      excess += declared - stored;
    }
    if (excess > 0 && excess < length) corrections.set(offset + 4, length - excess);
    return { declared: TAG_BYTES + length, stored: TAG_BYTES + Math.max(0, length - excess) };
  };

  for (let offset = 0; offset < bytes.length;) offset += measureElement(offset, 0).stored;
  if (corrections.size === 0) return bytes;
  const corrected = Uint8Array.from(bytes);
  for (const [offset, length] of corrections) toDataView(corrected).setUint32(offset, length, littleEndian);
  return corrected;
}
