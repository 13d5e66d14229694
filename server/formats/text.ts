// Conversion between bytes and text in the documented encodings: UTF-8, UTF-16 and Windows-1252.
import { isUtf8 } from "node:buffer";
import { getBOMEncoding, legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { windows1252fromString } from "@exodus/bytes/single-byte.js";
import { utf16fromString } from "@exodus/bytes/utf16.js";

/** Without a byte-order mark, UTF-16 shows as a zero byte beside each ASCII character. */
function getEncoding(bytes: Uint8Array): string {
  const zeroIndex = bytes.subarray(0, 512).findIndex((byte, k) => !byte && bytes[k + 1] > 0 && bytes[k + 2] === 0);
  if (zeroIndex >= 0) return getBOMEncoding(bytes) ?? (zeroIndex % 2 ? "utf-16le" : "utf-16be");
  return getBOMEncoding(bytes) ?? (isUtf8(bytes) ? "utf-8" : "windows-1252");
}

/** Decodes `bytes` by the WHATWG Encoding Standard. */
export const decodeText = (bytes: Uint8Array): string => legacyHookDecode(bytes, getEncoding(bytes));

/** Encodes `text` with the encoding and the byte-order mark of `original`. Throws if a character has no encoding. */
export function encodeLike(original: Uint8Array, text: string): Uint8Array {
  const encoding = getEncoding(original);
  const marked = getBOMEncoding(original) ? `\ufeff${text}` : text;
  if (encoding === "utf-8") return Buffer.from(marked);
  if (encoding === "windows-1252") return windows1252fromString(marked);
  return encoding === "utf-16le" ? utf16fromString(marked, "uint8-le") : utf16fromString(marked, "uint8-be");
}
