export interface Token {
  text: string;
  kind: 'plain' | 'comment' | 'string' | 'keyword';
}

const COMMENT = /\/\/.*|\/\*[^]*?\*\//;
const STRING = /'.*?'|`[^`]*`/;
const KEYWORD = /(?<![.\w])(?:import|from|export|type|interface|class|const|readonly|function|return|new|if|else) /;
const TOKEN = new RegExp(`(${COMMENT.source}|${STRING.source}|${KEYWORD.source})`);

/** Splits TypeScript well enough to colour it. The pieces always add up to the text. */
export function tokensOf(code: string): Token[] {
  return code.split(TOKEN).map((text, index) => {
    if (index % 2 === 0) return { text, kind: 'plain' };
    return { text, kind: text.startsWith('/') ? 'comment' : /^['`]/.test(text) ? 'string' : 'keyword' };
  });
}
