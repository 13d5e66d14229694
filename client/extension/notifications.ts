// Notifications between client and server: the computation status and the colour theme.
import { ColorThemeKind, commands, Disposable, StatusBarAlignment, window } from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { THEME_NOTIFICATION } from "../../protocol/settings";
import { STATUS_NOTIFICATION, STOP_NOTIFICATION, type Status } from "../../protocol/status";

/** A status bar item that is there while long work runs; a click stops the work. */
export function showStatus(client: LanguageClient, onStop: () => void): Disposable {
  const item = window.createStatusBarItem("ssm.status", StatusBarAlignment.Left);
  item.name = "SSM Progress";
  item.tooltip = "Click to stop. The next edit starts the work again.";
  item.command = "ssm.stop";
  const show = ({ task, fraction }: Status): void => {
    const percent = fraction === undefined ? "" : ` ${Math.round(100 * fraction)} %`;
    item.text = `$(sync~spin) SSM: ${task}${percent} $(close)`;
    if (task) item.show();
    else item.hide();
  };
  return Disposable.from(
    item,
    client.onNotification(STATUS_NOTIFICATION, show),
    client.onDidChangeState(() => item.hide()),
    commands.registerCommand("ssm.stop", () => {
      onStop();
      return client.sendNotification(STOP_NOTIFICATION);
    }),
  );
}

/** Tells the server which colours the figures in hovers need. */
export function reportTheme(client: LanguageClient): Disposable {
  const report = (): void => {
    const dark = [ColorThemeKind.Dark, ColorThemeKind.HighContrast].includes(window.activeColorTheme.kind);
    if (client.isRunning()) void client.sendNotification(THEME_NOTIFICATION, { dark });
  };
  return Disposable.from(client.onDidChangeState(report), window.onDidChangeActiveColorTheme(report));
}
