// The .ssm files as one request sees them: an open document's present text, and the disk for the others.
import { join } from "node:path";
import type { Location } from "vscode-languageserver";
import { URI } from "vscode-uri";
import { parse } from "../../grammar/parse";
import { LineIndex } from "../../grammar/positions";
import type { Edit } from "../../grammar/tree";
import { SsmError } from "../core/base/errors";
import type { Project, SourceFile, SourceLocation } from "../features/navigation";
import { findSourceFiles, getCanonicalPath, isDirectory, readDirectory, type BufferedDisk } from "../host/disk";
import { getStandardLibrary } from "../host/standard-library";
import { resolveNames } from "../runtime/resolve";
import type { Document } from "./document";
import type { DocumentEdits } from "./handler";
import type { Workspace } from "./workspace";

/** A workspace may be a whole home directory. The search goes level by level, so the nearest files come first. */
const MAX_DIRECTORY_COUNT = 5000;

interface OpenedFile extends SourceFile {
  readonly uri: string;
  /** Null for a file that is not open in the editor. */
  readonly version: number | null;
}

export class ProjectView implements Project {
  readonly current: OpenedFile;
  private readonly disk: BufferedDisk;
  /** By canonical path, since a file may be written in several ways. */
  private readonly opened = new Map<string, OpenedFile | undefined>();
  private readonly lines = new Map<SourceFile, LineIndex>();

  constructor(
    private readonly workspace: Workspace,
    { uri, path, canonicalPath, program, text }: Document,
  ) {
    this.disk = workspace.createDisk();
    this.current = { uri, path, program, version: text.version };
    if (canonicalPath !== undefined) this.opened.set(canonicalPath, this.current);
  }

  locate(path: string, from: SourceFile): string | undefined {
    return tryRead(() => this.disk.resolve(path, from.path));
  }

  open(path: string): OpenedFile | undefined {
    const canonicalPath = getCanonicalPath(path);
    if (!this.opened.has(canonicalPath)) this.opened.set(canonicalPath, this.readFile(path, canonicalPath));
    return this.opened.get(canonicalPath);
  }

  findFilesMentioning(word: string): SourceFile[] {
    const openPaths = this.workspace.all().flatMap(({ path }) => path ?? []);
    const here = this.current.path && this.locate(".", this.current);
    const paths = new Set([
      ...openPaths,
      ...findSourceFiles([...(here ? [here] : []), ...this.workspace.directories], MAX_DIRECTORY_COUNT),
    ]);
    const getText = (path: string): string | undefined =>
      this.workspace.findByCanonicalPath(getCanonicalPath(path))?.text.getText() ??
      tryRead(() => this.disk.readText(path));
    const matches = [...paths].filter((path) => getText(path)?.normalize().includes(word));
    return [...new Set(matches.flatMap((path) => this.open(path) ?? []))];
  }

  list(directory: string): { name: string; isDirectory: boolean }[] {
    return readDirectory(directory).map((entry) => ({
      name: entry.name,
      isDirectory: isDirectory(join(directory, entry.name)),
    }));
  }

  toLocation({ file, start, end }: SourceLocation): Location {
    const lines = this.lines.get(file) ?? new LineIndex(file.program.tree.text);
    this.lines.set(file, lines);
    return { uri: (file as OpenedFile).uri, range: { start: lines.positionAt(start), end: lines.positionAt(end) } };
  }

  toDocumentEdits(file: SourceFile, edits: readonly Edit[]): DocumentEdits {
    const { uri, version } = file as OpenedFile;
    return {
      uri,
      version,
      edits: edits.map((edit) => ({ range: this.toLocation({ ...edit, file }).range, newText: edit.text })),
    };
  }

  private readFile(writtenPath: string, canonicalPath: string): OpenedFile | undefined {
    const document = this.workspace.findByCanonicalPath(canonicalPath);
    if (document)
      return { uri: document.uri, path: document.path, program: document.program, version: document.text.version };
    // The stored letter case, but not the target of a symbolic link, which the editor would open as a second file.
    const path = writtenPath.toLowerCase() === canonicalPath.toLowerCase() ? canonicalPath : writtenPath;
    const program = tryRead(() => resolveNames(parse(this.disk.readText(path)), getStandardLibrary()));
    return program && { uri: URI.file(path).toString(), path, program, version: null };
  }
}

/** A file that cannot be read has its own diagnostic, and is simply not there for these features. */
function tryRead<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof SsmError) return undefined;
    throw error;
  }
}
