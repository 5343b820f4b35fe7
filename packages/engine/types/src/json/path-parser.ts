/** The parser of SQL/JSON paths. Predicates and values share one grammar of precedences, and are told apart afterwards. */
import { SqlError, unsupported } from '@quintet/runtime';
import { negateNumeric } from '../numeric/numeric-arithmetic.ts';
import { type Numeric, parseNumeric } from '../numeric/numeric.ts';
import {
  type JsonPath,
  LAST_LEVEL,
  PATH_METHODS,
  type PathItem,
  type PathItemKind,
  priorityOf,
  REGEX_FLAGS,
} from './path-syntax.ts';

const WORD = String.raw`(?:[^\s?%$.[\]{}()|&!=<>@#,*:+/\\"-]|\\.)`;
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const NUMBER = String.raw`(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?`;
const TOKEN = new RegExp(
  String.raw`\s+|/\*.*?\*/|(${NUMBER}${WORD}?|\$?${QUOTED}|\$?${WORD}+|&&|\|\||\*\*|[<>=!]=|<>|.)`,
  'gsu',
);
const IS_WORD = new RegExp(`^(?!\\d)${WORD}`, 'su');
const IS_NUMBER = new RegExp(`^${NUMBER}$`);
const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const BINARY = ['||', '&&', '==', '!=', '<', '>', '<=', '>=', '+', '-', '*', '/', '%'];

function syntaxError(message: string): SqlError {
  return new SqlError('syntax_error', message);
}

function unescaped(token: string): string {
  const text = (token.startsWith('"') ? token.slice(1, -1) : token).replace(
    /\\(?:x([\da-f]{2})|u([\da-f]{4})|u\{([\da-f]{1,6})\}|(.))/gis,
    (_, byte?: string, unit?: string, point?: string, other?: string) => {
      const code = parseInt(byte ?? unit ?? point ?? '', 16);
      if (other === 'x' || other === 'u' || code > 0x10ffff)
        throw syntaxError('invalid escape sequence in jsonpath input');
      return other === undefined ? String.fromCodePoint(code) : (ESCAPES[other] ?? other);
    },
  );
  if (text.includes('\0')) throw new SqlError('untranslatable_character', 'unsupported Unicode escape sequence');
  if (/\p{Surrogate}/u.test(text))
    throw new SqlError('invalid_text_representation', 'invalid input syntax for type jsonpath');
  return text;
}

export function isPathPredicate({ kind, next }: PathItem): boolean {
  return !next && (priorityOf({ kind }) <= 2 || ['!', 'is unknown', 'exists', 'like_regex'].includes(kind));
}

function chained(item: PathItem, last: PathItem): PathItem {
  return { ...item, next: item.next ? chained(item.next, last) : last };
}

class PathParser {
  readonly #tokens: string[];
  #position = 0;
  #filters = 0;
  #subscripts = 0;

  constructor(text: string) {
    this.#tokens = [...text.matchAll(TOKEN)].flatMap(([, token]) => (token === '<>' ? '!=' : (token ?? [])));
  }

  parse(): JsonPath {
    const lax = this.#take('lax') || !this.#take('strict');
    const expression = this.#expression(0);
    if (this.#position < this.#tokens.length) throw this.#unexpected();
    return { lax, expression };
  }

  #unexpected(): SqlError {
    const token = this.#tokens[this.#position];
    return syntaxError(`syntax error at ${token === undefined ? 'end' : `or near "${token}"`} of jsonpath input`);
  }

  #take(wanted: string): boolean {
    return this.#tokens[this.#position]?.toLowerCase() === wanted && ++this.#position > 0;
  }

  #expect(wanted: string): void {
    if (!this.#take(wanted)) throw this.#unexpected();
  }

  #takeIf(test: (token: string) => boolean): string | undefined {
    const token = this.#tokens[this.#position];
    return token !== undefined && test(token) ? (this.#position++, token) : undefined;
  }

  #string(): string {
    const token = this.#takeIf((each) => each.length > 1 && each.startsWith('"'));
    if (token === undefined) throw this.#unexpected();
    return unescaped(token);
  }

  #checked(item: PathItem, predicate: boolean): PathItem {
    if (isPathPredicate(item) !== predicate) throw this.#unexpected();
    return item;
  }

  #parenthesized(predicate: boolean): PathItem {
    this.#expect('(');
    const item = this.#checked(this.#expression(0), predicate);
    this.#expect(')');
    return item;
  }

  #expression(least: number): PathItem {
    let left = this.#unary();
    for (;;) {
      if (least <= 2 && this.#take('starts')) {
        this.#expect('with');
        const prefix = this.#primary();
        if (prefix.kind !== 'string' && prefix.kind !== 'variable') throw this.#unexpected();
        left = { kind: 'starts with', operands: [this.#checked(left, false), prefix] };
      } else if (least <= 2 && this.#take('like_regex')) left = this.#regex(this.#checked(left, false));
      const kind = this.#takeIf(
        (token) => BINARY.includes(token) && priorityOf({ kind: token as PathItemKind }) >= least,
      ) as PathItemKind | undefined;
      if (!kind) return left;
      const priority = priorityOf({ kind });
      left = {
        kind,
        operands: [left, this.#expression(priority + 1)].map((operand) => this.#checked(operand, priority < 2)),
      };
    }
  }

  #regex(subject: PathItem): PathItem {
    const value = this.#string();
    const flags = this.#take('flag') ? this.#string() : '';
    if ([...flags].some((flag) => !REGEX_FLAGS.includes(flag)))
      throw syntaxError('invalid input syntax for type jsonpath');
    if (flags.includes('x') && !flags.includes('q')) throw unsupported('the XQuery flag "x"');
    return {
      kind: 'like_regex',
      operands: [subject],
      value,
      numbers: [[...flags].reduce((bits, flag) => bits | (1 << REGEX_FLAGS.indexOf(flag)), 0)],
    };
  }

  #unary(): PathItem {
    if (this.#take('!')) return { kind: '!', operands: [this.#checked(this.#primary(), true)] };
    const sign = this.#takeIf((token) => token === '+' || token === '-');
    if (!sign) return this.#accessors(this.#primary());
    const operand = this.#checked(this.#unary(), false);
    if (operand.kind !== 'number' || operand.next)
      return { kind: sign === '+' ? 'plus' : 'minus', operands: [operand] };
    return sign === '+' ? operand : { ...operand, value: negateNumeric(operand.value as Numeric) };
  }

  #primary(): PathItem {
    if (this.#take('exists')) return { kind: 'exists', operands: [this.#parenthesized(false)] };
    if (this.#take('(')) {
      const inner = this.#expression(0);
      this.#expect(')');
      if (!this.#take('is')) return inner;
      this.#expect('unknown');
      return { kind: 'is unknown', operands: [this.#checked(inner, true)] };
    }
    const token = this.#tokens[this.#position] ?? '';
    const leaf = (kind: PathItemKind, value?: PathItem['value']): PathItem => (
      this.#position++,
      { kind, operands: [], value }
    );
    if (token.startsWith('"')) return { kind: 'string', operands: [], value: this.#string() };
    if (token.startsWith('$')) return token === '$' ? leaf('$') : leaf('variable', unescaped(token.slice(1)));
    if (IS_NUMBER.test(token)) return leaf('number', parseNumeric(token));
    if (token === 'true' || token === 'false') return leaf('boolean', token === 'true');
    if (token === '@' && this.#filters === 0) throw syntaxError('@ is not allowed in root expressions');
    if (token.toLowerCase() === 'last' && this.#subscripts === 0)
      throw syntaxError('LAST is allowed only in array subscripts');
    if (token === 'null' || token === '@' || token.toLowerCase() === 'last')
      return leaf(token.toLowerCase() as PathItemKind);
    throw this.#unexpected();
  }

  #accessors(item: PathItem): PathItem {
    for (;;) {
      if (this.#take('.')) item = chained(item, this.#member());
      else if (this.#take('[')) item = chained(item, this.#subscript());
      else if (this.#take('?')) {
        this.#filters++;
        item = chained(item, { kind: '?', operands: [this.#parenthesized(true)] });
        this.#filters--;
      } else return item;
    }
  }

  #member(): PathItem {
    if (this.#take('*')) return { kind: '.*', operands: [] };
    if (this.#take('**'))
      return { kind: '.**', operands: [], numbers: this.#take('{') ? this.#levels() : [0, LAST_LEVEL] };
    const word = this.#takeIf((token) => IS_WORD.test(token));
    const method = word?.toLowerCase() ?? '';
    if (!PATH_METHODS.includes(method) || !this.#take('('))
      return { kind: 'key', operands: [], value: word ? unescaped(word) : this.#string() };
    const hasTemplate = method === 'datetime' && this.#tokens[this.#position] !== ')';
    const template: PathItem | undefined = hasTemplate
      ? { kind: 'string', operands: [], value: this.#string() }
      : undefined;
    this.#expect(')');
    return { kind: method as PathItemKind, operands: method === 'datetime' ? [template] : [] };
  }

  #levels(): number[] {
    const level = (): number => {
      const token = this.#take('last') ? LAST_LEVEL : this.#takeIf((each) => /^\d{1,9}$/.test(each));
      if (token === undefined) throw this.#unexpected();
      return Number(token);
    };
    const first = level();
    const last = this.#take('to') ? level() : first;
    this.#expect('}');
    return [first, last];
  }

  #subscript(): PathItem {
    const operands: (PathItem | undefined)[] = [];
    const position = (): PathItem => this.#checked(this.#expression(0), false);
    this.#subscripts++;
    if (!this.#take('*')) {
      do operands.push(position(), this.#take('to') ? position() : undefined);
      while (this.#take(','));
    }
    this.#subscripts--;
    this.#expect(']');
    return { kind: operands.length > 0 ? '[]' : '[*]', operands };
  }
}

export function parseJsonPath(text: string): JsonPath {
  if (text.trim() === '')
    throw new SqlError('invalid_text_representation', `invalid input syntax for type jsonpath: "${text}"`);
  return new PathParser(text).parse();
}
