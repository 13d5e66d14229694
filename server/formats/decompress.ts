// Compressed files, within the limit on their unpacked size.
import { gunzipSync } from "node:zlib";
import { unzipSync, type UnzipFileInfo } from "fflate";
import { SsmError } from "../core/base/errors";
import { createLimitError, limits } from "../core/base/limits";
import { checkDecompressedSize, createCorruptFileError } from "./errors";

/** Deflate cannot pack tighter than this. */
export const MAX_DEFLATE_RATIO = 1032;
const MIN_DIRECTORY_ENTRY = 46;

function translateInflateErrors<T>(unpack: () => T): T {
  try {
    return unpack();
  } catch (error) {
    if (error instanceof SsmError) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ERR_BUFFER_TOO_LARGE") throw createLimitError("its decompressed size is too large", "fileMegabytes");
    throw createCorruptFileError(`its compressed data cannot be decompressed (${message})`);
  }
}

export function gunzip(bytes: Uint8Array): Uint8Array {
  const maxOutputLength = Math.ceil(Math.min(limits.fileMegabytes * 2 ** 20, 2 ** 32));
  return translateInflateErrors(() => gunzipSync(bytes, { maxOutputLength }));
}

function unzip(archive: Uint8Array, requested: (member: UnzipFileInfo) => boolean): Record<string, Uint8Array> {
  let seen = 0;
  const filter = (member: UnzipFileInfo): boolean => {
    if (++seen * MIN_DIRECTORY_ENTRY > archive.length)
      throw createCorruptFileError("it lists more members than it can hold");
    return requested(member);
  };
  return translateInflateErrors(() => unzipSync(archive, { filter }));
}

export function listZipEntries(archive: Uint8Array): string[] {
  const names: string[] = [];
  unzip(archive, ({ name }) => {
    names.push(name);
    return false;
  });
  return names;
}

function checkMemberSize({ size, originalSize }: UnzipFileInfo, archive: Uint8Array): void {
  if (size > archive.length || originalSize > MAX_DEFLATE_RATIO * size)
    throw createCorruptFileError("a member's size is impossible");
}

export function readZipEntry(archive: Uint8Array, name: string): Uint8Array {
  let isFound = false;
  const members = unzip(archive, (member) => {
    if (isFound || member.name !== name) return false;
    checkMemberSize(member, archive);
    checkDecompressedSize(member.originalSize);
    return (isFound = true);
  });
  if (!Object.hasOwn(members, name)) throw createCorruptFileError("a member has no valid name");
  return members[name];
}
