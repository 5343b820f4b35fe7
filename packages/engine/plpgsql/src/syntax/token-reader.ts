import { bodiesOf, bodyOf, parseSql } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import { type Token, tokenize } from './tokens.ts';

/** These can name a variable only in quotes. */
const RESERVED = new Set(
  `all begin by case declare else end execute for foreach from if in into loop not null or strict then to using when
  while`.split(/\s+/),
);

export function syntaxError(message: string): SqlError {
  return new SqlError('syntax_error', message);
}

/** A keyword or a symbol, which a quoted name never is. */
export function spells({ kind, text }: Token, ...spellings: readonly string[]): boolean {
  return (kind === 'word' || kind === 'symbol') && spellings.includes(text);
}

export function isName({ kind, text }: Token): boolean {
  return kind === 'quoted' || kind === 'parameter' || (kind === 'word' && !RESERVED.has(text));
}

export class TokenReader {
  position = 0;
  readonly #tokens: readonly Token[];
  #counted = { offset: 0, line: 1 };

  constructor(readonly source: string) {
    this.#tokens = tokenize(source);
  }

  /** That of the next token. */
  get line(): number {
    const { start } = this.peek();
    if (start < this.#counted.offset) this.#counted = { offset: 0, line: 1 };
    for (; this.#counted.offset < start; this.#counted.offset++) {
      if (this.source[this.#counted.offset] === '\n') this.#counted.line++;
    }
    return this.#counted.line;
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.position + ahead, this.#tokens.length - 1)]!;
  }

  next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  sees(...spellings: readonly string[]): boolean {
    return spells(this.peek(), ...spellings);
  }

  /** Takes the next token if it is any of these, and gives it. */
  accept<Spelling extends string>(...spellings: readonly Spelling[]): Spelling | undefined {
    return this.sees(...spellings) ? (this.next().text as Spelling) : undefined;
  }

  /** Takes all of these in turn. */
  expect(...spellings: readonly string[]): void {
    for (const spelling of spellings) if (!this.accept(spelling)) throw this.unexpected();
  }

  unexpected(complaint = 'syntax error'): SqlError {
    const { kind, start, end } = this.peek();
    return syntaxError(
      `${complaint} ${kind === 'end' ? 'at end of input' : `at or near "${this.source.slice(start, end)}"`}`,
    );
  }

  name(): string {
    if (!isName(this.peek())) throw this.unexpected();
    return this.next().text;
  }

  dottedName(): string[] {
    const parts = [this.name()];
    while (this.sees('.') && ['word', 'quoted'].includes(this.peek(1).kind))
      parts.push((this.next(), this.next().text));
    return parts;
  }

  /** SQL's own parser reads the escapes. */
  string(): string {
    if (this.peek().kind !== 'string') throw this.unexpected();
    const [select] = bodiesOf(parseSql(`SELECT ${this.next().text}`), 'SelectStmt');
    return bodyOf(bodiesOf(select!.targetList, 'ResTarget')[0]!.val, 'A_Const')!.sval!.sval ?? '';
  }

  /** One or more, with commas between. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** The text up to the first of `terminators` that is outside any brackets. That one stays to be read. */
  textUntil(...terminators: readonly string[]): string {
    const first = this.position;
    for (let depth = 0; depth > 0 || !this.sees(...terminators); this.position++) {
      if (this.sees('(', '[')) depth++;
      else if (this.sees(')', ']')) depth--;
      const hasEnded = this.sees(';') || this.peek().kind === 'end';
      if (depth < 0 || (hasEnded && depth > 0)) throw this.unexpected('mismatched parentheses');
      if (hasEnded) throw syntaxError(`missing "${terminators.at(-1)!.toUpperCase()}" at end of SQL expression`);
    }
    if (this.position === first) throw this.unexpected('missing expression');
    return this.source.slice(this.#tokens[first]!.start, this.peek(-1).end);
  }
}
