// The bundles that draw: the panel's script and style sheet, and what the server needs for reports and hovers.

/** The faces that fractions, matrices and names need, and the common ones of TeX in comments. */
const EQUATION_FONTS = /KaTeX_((Main|AMS|Caligraphic|Size\d)-Regular|Main-Bold|(Main|Math)-Italic)\.woff2$/;

/** Puts those fonts inside the style sheet, and leaves out the rest of KaTeX's sixty files. */
const inlineEquationFonts = {
  name: "inline-equation-fonts",
  setup(build) {
    build.onLoad({ filter: /\.(woff2?|ttf)$/ }, ({ path }) =>
      EQUATION_FONTS.test(path) ? undefined : { contents: "", loader: "empty" },
    );
  },
};

const BROWSER = {
  platform: "browser",
  format: "iife",
  mainFields: ["browser", "module", "main"],
  // The Chromium of the oldest VS Code that we support.
  target: "chrome122",
  minify: true,
  define: { "process.env.NODE_ENV": '"production"' },
  loader: { ".woff2": "dataurl" },
  plugins: [inlineEquationFonts],
};

export const PANEL_SCRIPT = { ...BROWSER, entryPoints: ["client/webview/main.ts"], outfile: "dist/panel.js" };
export const PANEL_STYLES = { ...BROWSER, entryPoints: ["client/webview/styles/panel.css"], outfile: "dist/panel.css" };
const REPORT_STYLES = { ...BROWSER, entryPoints: ["render/report.css"], outfile: "dist/report.css" };
const STATIC_RENDERER = {
  minify: true,
  define: BROWSER.define,
  entryPoints: ["render/static.ts"],
  outfile: "dist/render.js",
};

export const RENDER_BUNDLES = [PANEL_SCRIPT, PANEL_STYLES, REPORT_STYLES, STATIC_RENDERER];

/** Makes `import("…/render/static")` load dist/render.js when it runs. */
export const separateRenderer = {
  name: "separate-renderer",
  setup(build) {
    build.onResolve({ filter: /\/render\/static$/ }, () => ({ path: "./render.js", external: true }));
  },
};
