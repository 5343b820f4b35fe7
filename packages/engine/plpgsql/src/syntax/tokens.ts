/**
 * A routine's text as tokens. PL/pgSQL need not understand the SQL inside it, only find where that ends. So this knows
 * SQL's quotes and comments exactly, and of its operators only those that PL/pgSQL uses itself.
 */
import { SqlError } from '@quintet/runtime';

export interface Token {
  readonly kind: 'word' | 'quoted' | 'string' | 'number' | 'parameter' | 'symbol' | 'end';
  /** A word in lower case, a quoted name without its quotes, and anything else as it was written. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const LETTER = 'A-Za-z_\\u0080-\\uffff';
/** Two strings with a line break between them are one. */
const CONTINUATION = `[ \\t]*(?:--[^\\n]*)?[\\r\\n](?:\\s|--[^\\n]*\\n)*`;
const ESCAPED_STRING = `'[^'\\\\]*(?:(?:\\\\[^]|'')[^'\\\\]*)*'`;
const PLAIN_STRING = `'[^']*(?:''[^']*)*'`;

const SPACE = /(?:[ \t\n\r\f\v]+|--[^\n\r]*)+/y;
const DOLLAR_QUOTE = new RegExp(`\\$(?:[${LETTER}][${LETTER}0-9]*)?\\$`, 'y');
const PATTERNS: readonly (readonly [Token['kind'], RegExp])[] = [
  ['string', new RegExp(`[eE]${ESCAPED_STRING}(?:${CONTINUATION}${ESCAPED_STRING})*`, 'y')],
  ['string', new RegExp(`(?:[uU]&)?${PLAIN_STRING}(?:${CONTINUATION}${PLAIN_STRING})*`, 'y')],
  ['word', new RegExp(`[${LETTER}][${LETTER}0-9$]*`, 'y')],
  ['quoted', /"[^"]*(?:""[^"]*)*"/y],
  ['number', /(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?/y],
  ['parameter', /\$\d+/y],
  ['symbol', /:=|::|=>|\.\.|<<|>>|[^'"]/y],
];

function matchAt(pattern: RegExp, source: string, start: number): string | undefined {
  pattern.lastIndex = start;
  return pattern.exec(source)?.[0];
}

function unterminated(what: string): SqlError {
  return new SqlError('syntax_error', `unterminated ${what}`);
}

/** Comments nest. */
function endOfComment(source: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(source));) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  throw unterminated('/* comment');
}

function textOf(kind: Token['kind'], written: string): string {
  if (kind === 'word') return written.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return kind === 'quoted' ? written.slice(1, -1).replaceAll('""', '"') : written;
}

function tokenAt(source: string, start: number): Token {
  const quote = matchAt(DOLLAR_QUOTE, source, start);
  if (quote) {
    const closing = source.indexOf(quote, start + quote.length);
    if (closing < 0) throw unterminated('dollar-quoted string');
    const end = closing + quote.length;
    return { kind: 'string', text: source.slice(start, end), start, end };
  }
  for (const [kind, pattern] of PATTERNS) {
    const written = matchAt(pattern, source, start);
    if (written) return { kind, text: textOf(kind, written), start, end: start + written.length };
  }
  throw unterminated(source[start] === '"' ? 'quoted identifier' : 'quoted string');
}

/** The last token is of the kind `end`. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; ;) {
    start += matchAt(SPACE, source, start)?.length ?? 0;
    if (start === source.length) return [...tokens, { kind: 'end', text: '', start, end: start }];
    if (source.startsWith('/*', start)) start = endOfComment(source, start);
    else start = tokens[tokens.push(tokenAt(source, start)) - 1]!.end;
  }
}
