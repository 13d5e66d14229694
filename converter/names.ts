// Names for the versions of a variable. Which version is the last is known only when its scope ends, so the text holds
// a placeholder for each version until then.
import { RESERVED_WORDS } from "../grammar/tokens";

/** Unicode noncharacters, which `normalizeSource` removes from the script. */
const PLACEHOLDER = /\ufdd0(\d+)\ufdd1/g;

/** Whether `text` refers to a variable. */
export const hasPlaceholder = (text: string): boolean => text.includes("\ufdd0");

export interface Version {
  readonly variable: string;
  readonly placeholder: string;
  /** Set for a version that keeps its variable's name. The others are numbered. */
  name?: string;
}

export class NameTable {
  private readonly versions: Version[] = [];
  private readonly lastNumbers = new Map<string, number>();
  private readonly escapedNames = new Map<string, string>();

  /** @param usedNames Every identifier of the script. */
  constructor(private readonly usedNames: Set<string>) {}

  createVersion(variable: string): Version {
    const version = { variable, placeholder: `\ufdd0${this.versions.length}\ufdd1` };
    this.versions.push(version);
    return version;
  }

  /** `preferredName`, or a numbered form of it, that neither the script nor an earlier call uses. */
  createUniqueName(preferredName: string): string {
    if (this.usedNames.has(preferredName)) return this.createNumberedName(preferredName);
    this.usedNames.add(preferredName);
    return preferredName;
  }

  /** The same name on each call. It is `name` unless the script uses that. */
  getInternalName(name: string): string {
    const escaped = this.escapedNames.get(name) ?? this.createUniqueName(name);
    this.escapedNames.set(name, escaped);
    return escaped;
  }

  /** `name`, unless it is a reserved word of SSM. */
  escapeName(name: string): string {
    return RESERVED_WORDS.has(name) ? this.getInternalName(`${name}_`) : name;
  }

  /** Replaces each placeholder. Versions are numbered in the order in which `text` first mentions them. */
  resolvePlaceholders(text: string): string {
    return text.replace(PLACEHOLDER, (_, index: string) => {
      const version = this.versions[Number(index)];
      return (version.name ??= this.createNumberedName(version.variable));
    });
  }

  private createNumberedName(name: string): string {
    let number = (this.lastNumbers.get(name) ?? 0) + 1;
    while (this.usedNames.has(`${name}_${number}`)) number++;
    this.lastNumbers.set(name, number);
    this.usedNames.add(`${name}_${number}`);
    return `${name}_${number}`;
  }
}
