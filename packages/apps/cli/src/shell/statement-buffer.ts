/**
 * Cuts what is typed into statements. A semicolon can stand inside a string, a comment, a rule or a function's body, so
 * PostgreSQL's own scanner and grammar say which ones end something.
 */
import { loadModule, type Node, parseSync, scanSync } from 'libpg-query';

export interface Statement {
  readonly text: string;
  /** Set for a COPY whose data passes through the client. */
  readonly copy?: 'in' | 'out' | undefined;
}

export class StatementBuffer {
  #text = '';

  static async create(): Promise<StatementBuffer> {
    await loadModule();
    return new StatementBuffer();
  }

  /** Comments count for nothing. */
  get isEmpty(): boolean {
    return this.#text.trim() === '' || tokensOf(this.#text)?.length === 0;
  }

  /** Returns the statements that this line completes. */
  add(line: string): Statement[] {
    this.#text += `${line}\n`;
    if (!line.includes(';')) return [];
    const bytes = Buffer.from(this.#text);
    const statements: Statement[] = [];
    let start = 0;
    for (const { text, end } of tokensOf(this.#text) ?? []) {
      const statement = text === ';' ? ifComplete(bytes.toString('utf8', start, end)) : undefined;
      if (!statement) continue;
      statements.push(statement);
      start = end;
    }
    this.#text = bytes.toString('utf8', start).trimStart();
    return statements;
  }

  /** Empties it, and returns what was there. */
  flush(): Statement[] {
    const text = this.#text;
    const statements = this.isEmpty ? [] : [ifComplete(text) ?? { text }];
    this.#text = '';
    return statements;
  }
}

/** Undefined while a string or a comment is open. */
function tokensOf(text: string): { text: string; end: number }[] | undefined {
  try {
    return scanSync(text).tokens.filter(({ tokenName }) => !tokenName.endsWith('COMMENT'));
  } catch {
    if (/^unterminated/.test(parse(text).error ?? '')) return undefined;
    // No more text can mend it, so the server may as well say what is wrong.
    return [{ text: ';', end: Buffer.byteLength(text) }];
  }
}

function ifComplete(text: string): Statement | undefined {
  const { tree, error } = parse(text);
  if (error?.endsWith('at end of input')) return undefined;
  const copy = tree && 'CopyStmt' in tree && tree.CopyStmt.filename === undefined ? tree.CopyStmt : undefined;
  return { text, copy: copy && (copy.is_from ? 'in' : 'out') };
}

function parse(text: string): { tree?: Node | undefined; error?: string } {
  try {
    return { tree: parseSync(text).stmts?.[0]?.stmt };
  } catch (error) {
    return { error: (error as Error).message };
  }
}
