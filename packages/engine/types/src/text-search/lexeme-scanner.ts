/** What the texts of vectors and queries have in common: lexemes, bare or in quotes, with backslash escapes. */
import { SqlError } from '@quintet/runtime';
import { checkLexemeLength, type Lexeme, positionAt, type TsVector, tsVectorOf, WEIGHT_LETTERS } from './ts-vector.ts';

const SPACE = /[^\S\u00a0\u2007\u202f\ufeff]*/y;
const QUOTED = /'((?:[^'\\]|''|\\.)+)'(?!')/sy;
/** A colon ends a bare lexeme, but may begin one. */
const BARE = {
  tsvector: /(?:[^\s'\\]|\\.)(?:[^\s:\\]|\\.)*/sy,
  tsquery: /(?:[^\s'\\!&|()<]|\\.)(?:[^\s:\\!&|()<]|\\.)*/sy,
};

export class LexemeScanner {
  #position = 0;

  constructor(
    private readonly typeName: keyof typeof BARE,
    private readonly text: string,
  ) {}

  fail(problem = 'syntax error'): never {
    throw new SqlError('syntax_error', `${problem} in ${this.typeName}: "${this.text}"`);
  }

  /** `pattern` must be sticky. */
  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.text);
    if (match) this.#position = pattern.lastIndex;
    return match;
  }

  /** Skips spaces. */
  atEnd(): boolean {
    this.take(SPACE);
    return this.#position >= this.text.length;
  }

  lexeme(): string {
    const quoted = this.take(QUOTED)?.[1];
    if (quoted !== undefined) return quoted.replace(/\\(.)|'(')/gs, '$1$2');
    const bare = this.take(BARE[this.typeName])?.[0];
    if (this.take(/\\$/y)) throw new SqlError('syntax_error', `there is no escaped character: "${this.text}"`);
    return bare?.replace(/\\(.)/gs, '$1') ?? this.fail();
  }
}

export function parseTsVector(text: string): TsVector {
  const scanner = new LexemeScanner('tsvector', text);
  const lexemes: Lexeme[] = [];
  while (!scanner.atEnd()) {
    const positions: number[] = [];
    lexemes.push({ text: checkLexemeLength(scanner.lexeme()), positions });
    if (!scanner.take(/:/y)) continue;
    do {
      const [, place, letter = 'D'] = scanner.take(/(\d+)(?:d*([a-c*])|d*)(?=[\s,]|$)/iy) ?? scanner.fail();
      if (Number(place) === 0) scanner.fail('wrong position info');
      positions.push(positionAt(Number(place), WEIGHT_LETTERS.indexOf(letter.replace('*', 'A').toUpperCase())));
    } while (scanner.take(/,/y));
  }
  return tsVectorOf(lexemes);
}
