import { getLeadingCommentText } from "../../grammar/comments";
import { formatParameterLabel } from "../runtime/binding";
import type { Library, LibraryFunction } from "../runtime/library";
import type { Program } from "../runtime/program";
import {
  findBestOverloadIndices,
  findParameterAtPosition,
  getUserFunctionParameters,
  narrowDeclarations,
  resolveLibraryFunction,
} from "./call-resolution";
import { Cursor, type OpenCall } from "./cursor";
import { describeParameter } from "./library-docs";

/** What a user wrote is never read as Markdown. */
export type Docs = { readonly markdown: string } | { readonly plain: string };

export interface Signature {
  readonly label: string;
  readonly docs?: Docs;
  /** Each with its offsets in the label. */
  readonly parameters: readonly { readonly label: [number, number]; readonly docs?: Docs }[];
  /** Missing when no parameter takes the argument at the cursor. */
  readonly activeParameter?: number;
}

export interface SignatureHelp {
  readonly signatures: readonly Signature[];
  readonly active: number;
}

export function getSignatureHelp(program: Program, library: Library, offset: number): SignatureHelp | undefined {
  const cursor = new Cursor(program, offset);
  for (const call of cursor.calls()) {
    const predefined = resolveLibraryFunction(cursor.program, library, call.callee);
    const help = predefined ? getLibrarySignatureHelp(predefined, call) : getUserSignatureHelp(cursor.program, call);
    if (help) return help;
  }
  return undefined;
}

function createSignature(
  name: string,
  parameters: readonly { label: string; docs?: Docs }[],
  active: number,
  docs?: Docs,
): Signature {
  let start = name.length + "(".length;
  const locatedParameters = parameters.map(({ label, docs }) => {
    const span: [number, number] = [start, start + label.length];
    start += label.length + ", ".length;
    return { label: span, docs };
  });
  const label = `${name}(${parameters.map((parameter) => parameter.label).join(", ")})`;
  return {
    label,
    docs,
    parameters: locatedParameters,
    activeParameter: active >= 0 && active < locatedParameters.length ? active : undefined,
  };
}

function getLibrarySignatureHelp({ name, declarations }: LibraryFunction, call: OpenCall): SignatureHelp {
  const forms = narrowDeclarations(declarations, call.arguments, call.position);
  const signatures = forms.map((declaration) => {
    const parameters = Object.entries(declaration.parameters).map(([key, parameter]) => ({
      label: formatParameterLabel(key, parameter),
      docs: { markdown: describeParameter(parameter) },
    }));
    const active = Object.keys(declaration.parameters).indexOf(
      findParameterAtPosition(declaration, call.arguments, call.position)?.[0] ?? "",
    );
    return createSignature(name, parameters, active, { markdown: declaration.summary });
  });
  return { signatures, active: findBestOverloadIndices(forms, call.arguments, call.position)[0] };
}

function getUserSignatureHelp(
  program: Program,
  { callee, position, arguments: written }: OpenCall,
): SignatureHelp | undefined {
  const names = getUserFunctionParameters(program, callee)?.map(({ name }) => name);
  const declared = callee.type === "name" ? program.bindings.get(callee) : undefined;
  if (!names || !declared) return undefined;
  const { name } = written[position];
  const comment = getLeadingCommentText(
    program.tree,
    declared.role === "local" ? declared.identifier : declared.step.statement,
  );
  const parameters = names.map((label) => ({ label }));
  const active = name === undefined ? position : names.indexOf(name);
  return {
    signatures: [
      createSignature(
        declared.identifier.name,
        parameters,
        active,
        comment === undefined ? undefined : { plain: comment },
      ),
    ],
    active: 0,
  };
}
