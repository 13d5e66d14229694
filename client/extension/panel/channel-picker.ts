// Asks which columns of a table are inputs and which are outputs.
import * as vscode from "vscode";
import type { RankingTarget } from "../../../protocol/actions";
import type { ChannelSelection, ColumnKey } from "../../../protocol/panel";

async function pickColumns(title: string, keys: readonly ColumnKey[], defaultKey?: ColumnKey): Promise<ColumnKey[]> {
  const items = keys.map((key) => ({
    key,
    label: typeof key === "number" ? `Column ${key}` : key,
    picked: key === defaultKey,
  }));
  const picked = await vscode.window.showQuickPick(items, { title, canPickMany: true });
  return picked?.map(({ key }) => key) ?? [];
}

/** Resolves to undefined if the user cancels, or leaves a side empty. */
export async function pickChannels({
  signals,
  time,
}: NonNullable<RankingTarget["columns"]>): Promise<ChannelSelection | undefined> {
  const inputs = await pickColumns("Identify Model: choose the inputs", signals, signals[0]);
  const remaining = signals.filter((key) => !inputs.includes(key));
  if (inputs.length === 0) return undefined;
  const outputs = await pickColumns("Identify Model: choose the outputs", remaining, remaining[0]);
  return outputs.length > 0 ? { inputs, outputs, time } : undefined;
}
