// A user's comments as HTML. Markup in them stays text, and they load nothing.
import { tex } from "@mdit/plugin-tex";
import MarkdownIt from "markdown-it";
import { renderEquationHtml } from "./equation";

const markdown = new MarkdownIt({ html: false })
  .disable(["image", "code", "lheading"])
  .use(tex, { render: (content: string, isDisplayed: boolean) => renderEquationHtml(content, isDisplayed) });

// In `K*G*H` the asterisks are products, which emphasis would remove.
markdown.inline.ruler.before("emphasis", "product", (state, isSilent) => {
  const { src, pos } = state;
  if (!/^[\p{L}\p{N})\]']\*[\p{L}\p{N}([]$/u.test(src.slice(Math.max(0, pos - 1), pos + 2))) return false;
  if (!isSilent) state.pending += "*";
  state.pos++;
  return true;
});

// The page's title is its only h1.
markdown.core.ruler.push("heading-levels", ({ tokens }) => {
  for (const token of tokens) token.tag = token.tag.replace(/^h([1-5])$/, (_, level) => `h${Number(level) + 1}`);
});

export const renderProse = (text: string): string => markdown.render(text);

export const renderInlineProse = (text: string): string => markdown.renderInline(text);
