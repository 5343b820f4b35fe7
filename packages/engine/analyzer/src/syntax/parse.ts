/** SQL text to raw parse trees, by PostgreSQL's own grammar. */
import { type Condition, SqlError } from '@quintet/runtime';
import { loadModule, type Node, normalizeSync, parseSync, scanSync } from 'libpg-query';
import { checkTextSize } from './text-size.ts';

export type * as Syntax from 'libpg-query';

/** A parse node is an object with one key, its kind. */
export type NodeKind = Node extends infer Each ? (Each extends object ? keyof Each : never) : never;
export type NodeBody<Kind extends NodeKind> = Extract<Node, Record<Kind, unknown>>[Kind];

/** A table of handlers by kind of node. */
export type NodeTable<Rest extends unknown[], Result> = {
  readonly [Kind in NodeKind]?: (node: NodeBody<Kind>, ...rest: Rest) => Result;
};

export function kindOf(node: Node): NodeKind {
  return Object.keys(node)[0] as NodeKind;
}

export function bodyOf<Kind extends NodeKind>(node: Node | undefined, kind: Kind): NodeBody<Kind> | undefined {
  return (node as Partial<Record<Kind, NodeBody<Kind>>> | undefined)?.[kind];
}

/** The bodies of a list whose nodes are all of one kind. */
export function bodiesOf<Kind extends NodeKind>(nodes: readonly Node[] | undefined, kind: Kind): NodeBody<Kind>[] {
  return (nodes ?? []).map((node) => bodyOf(node, kind)!);
}

export function itemsOf(list: Node | undefined): Node[] {
  return bodyOf(list, 'List')?.items ?? [];
}

/** The handler for `node` with its body filled in, if the table has one. */
export function handlerFor<Rest extends unknown[], Result>(
  table: NodeTable<Rest, Result>,
  node: Node,
): ((...rest: Rest) => Result) | undefined {
  const kind = kindOf(node);
  const handler = table[kind] as ((body: unknown, ...rest: Rest) => Result) | undefined;
  return handler && ((...rest) => handler(bodyOf(node, kind), ...rest));
}

export function loadParser(): Promise<void> {
  return loadModule();
}

/** The parser reports no SQLSTATE. These are the errors of its that are not plain syntax errors. */
const GRAMMAR_CONDITIONS: readonly (readonly [RegExp, Condition])[] = [
  [/^(memory exhausted|stack depth)/, 'statement_too_complex'],
  [/^frame (start|end)/, 'windowing_error'],
  [/^invalid byte sequence/, 'character_not_in_repertoire'],
  [/^invalid Unicode escape$/, 'invalid_escape_sequence'],
  [/^precision for type float/, 'invalid_parameter_value'],
  [/^role name .* is reserved/, 'reserved_name'],
  [/not (yet )?(implemented|supported)|no longer supported|cannot be marked/, 'feature_not_supported'],
];

/** Deeper SQL gets 54001, so that no later pass over its tree can exhaust the stack. */
export const MAX_NESTING = 1000;

export function tooDeep(): SqlError {
  return new SqlError('statement_too_complex', 'stack depth limit exceeded', {
    hint: `A statement may nest ${MAX_NESTING} levels deep.`,
  });
}

export function parseSql(sql: string): Node[] {
  if (sql.trim() === '') return [];
  checkTextSize(sql);
  try {
    return (parseSync(sql).stmts ?? []).map(({ stmt }) => stmt!);
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep();
    const details = (error as { sqlDetails?: { message: string; cursorPosition: number } }).sqlDetails;
    if (!details) throw error;
    const condition = GRAMMAR_CONDITIONS.find(([pattern]) => pattern.test(details.message))?.[1] ?? 'syntax_error';
    throw new SqlError(condition, details.message, { position: details.cursorPosition + 1 });
  }
}

/**
 * Runs `work`, and points any error that has no position yet at `location`. Parse trees count bytes,
 * and so do these positions until `positionInCharacters` has seen them.
 */
export function at<T>(location: number | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw located(error, location);
  }
}

const countedInBytes = new WeakSet<SqlError>();

export function located<E>(error: E, location: number | undefined): E {
  if (error instanceof SqlError && error.fields.position === undefined && location !== undefined && location >= 0) {
    error.fields.position = location + 1;
    countedInBytes.add(error);
  }
  return error;
}

export function positionInCharacters(error: unknown, sql: string): void {
  if (!(error instanceof SqlError) || !countedInBytes.delete(error)) return;
  const before = Buffer.from(sql).toString('utf8', 0, error.fields.position! - 1);
  error.fields.position = [...before].length + 1;
}

/** The text of each statement that `parseSql` has found in `sql`. */
export function statementTexts(sql: string): string[] {
  const bytes = Buffer.from(sql);
  return parseSync(sql).stmts!.map(({ stmt_location: start = 0, stmt_len: length }) =>
    bytes.toString('utf8', start, length && start + length),
  );
}

/** `text` has parameters in place of constants. `canonical` is also the same however it is spaced, capitalised and commented. */
export function normalizeSql(sql: string): { text: string; canonical: string } {
  const text = normalizeSync(sql)
    .replace(/[\s;]+$/, '')
    .trim();
  const words = scanSync(text).tokens.filter(({ tokenName }) => !tokenName.endsWith('COMMENT'));
  return {
    text,
    canonical: words.map((token) => (token.text.startsWith('"') ? token.text : token.text.toLowerCase())).join(' '),
  };
}

/** Where each token and comment lies, in bytes. Undefined if the text is too long to scan, or breaks off in a token. */
export function tokensOf(sql: string): { start: number; end: number; isKeyword: boolean }[] | undefined {
  try {
    checkTextSize(sql);
    return scanSync(sql).tokens.map(({ start, end, keywordKind }) => ({ start, end, isKeyword: keywordKind !== 0 }));
  } catch {
    return undefined;
  }
}
