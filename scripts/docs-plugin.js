// Names each page of the site by its heading and groups it by its folder, so that the pages need no front matter.
import { relative, sep } from 'node:path';
import { Converter, ReflectionKind } from 'typedoc';

/** The folders of docs/, in the order of the menu. */
export const SECTIONS = { guide: 'Guide', recipes: 'Recipes', reference: 'Reference', contributing: 'Contributing' };

/** TypeDoc leaves a heading's `code` out of its anchor, and GitHub does not. As plain text, it counts in both. */
export function matchGitHubAnchors(parser) {
  parser.core.ruler.push('plain-headings', ({ tokens }) => {
    const headings = tokens.filter((_, index) => tokens[index - 1]?.type === 'heading_open');
    for (const part of headings.flatMap(heading => heading.children)) {
      if (part.type === 'code_inline') part.type = 'text';
    }
  });
}

export function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const page of project.getReflectionsByKind(ReflectionKind.Document)) {
      const [folder] = relative('docs', project.files.getReflectionPath(page)).split(sep);
      const text = page.content.map(part => part.text).join('');
      page.name = /^# (.+)/.exec(text)?.[1].replaceAll('`', '') ?? page.name;
      page.frontmatter.group = folder === '..' ? SECTIONS.contributing : (SECTIONS[folder] ?? SECTIONS.guide);
    }
  });
}
