import { randomUUID } from "node:crypto";

export interface PageAssets {
  readonly script: string;
  readonly styles: string;
  /** Where the assets come from, as a content security policy names it. */
  readonly source: string;
}

/** The empty page. It may run our script and nothing else, and can reach no network. */
export function createPageHtml({ script, styles, source }: PageAssets): string {
  const nonce = randomUUID();
  // The fonts of equations are inside the style sheet, and a PNG is drawn from an SVG held in memory.
  const policy = `default-src 'none'; script-src 'nonce-${nonce}'; style-src ${source}; font-src data:; img-src data:; base-uri 'none'; form-action 'none'`;
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${policy}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <link rel="stylesheet" href="${styles}" />
    <title>Responses</title>
  </head>
  <body>
    <script nonce="${nonce}" src="${script}"></script>
  </body>
</html>`;
}
