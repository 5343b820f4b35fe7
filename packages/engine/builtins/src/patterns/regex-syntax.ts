/** PostgreSQL's advanced regular expressions, parsed to a tree. */
import { SqlError, unsupported } from '@quintet/runtime';

export type RegexNode =
  | { readonly kind: 'set'; readonly members: string; readonly negated: boolean }
  | { readonly kind: 'assertion'; readonly name: string }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly RegexNode[] }
  | { readonly kind: 'group'; readonly number: number; readonly body: RegexNode }
  | { readonly kind: 'look'; readonly behind: boolean; readonly negated: boolean; readonly body: RegexNode }
  | { readonly kind: 'reference'; readonly number: number }
  | {
      readonly kind: 'repeat';
      readonly least: number;
      readonly most: number;
      readonly lazy?: boolean;
      readonly body: RegexNode;
    };

export interface RegexOptions {
  ignoreCase: boolean;
  /** Whether `.` and negated sets stop at a newline, and whether `^` and `$` match at one. */
  newlineStops: boolean;
  newlineAnchors: boolean;
  expanded: boolean;
  literal: boolean;
  /** Letters beyond ASCII count as letters, as they do under an ICU collation. */
  readonly unicode: boolean;
}

const MAX_REPETITIONS = 255;
/** Set members are spelt as in a JavaScript character class. Each class is given for ASCII, and for Unicode if that differs. */
const CLASSES: Readonly<Record<string, readonly string[]>> = {
  alpha: ['A-Za-z', '\\p{L}'],
  alnum: ['A-Za-z0-9', '\\p{L}\\p{Nd}'],
  word: ['\\w', '\\p{L}\\p{Nd}_'],
  upper: ['A-Z', '\\p{Lu}'],
  lower: ['a-z', '\\p{Ll}'],
  digit: ['0-9'],
  xdigit: ['0-9A-Fa-f'],
  space: [' \\t-\\r', '\\s'],
  blank: [' \\t'],
  punct: ['!-\\/:-@\\[-`\\{-~', '\\p{P}'],
  cntrl: ['\\0-\\x1f\\x7f'],
  graph: ['!-~', '\\p{L}\\p{M}\\p{N}\\p{P}\\p{S}'],
  print: [' -~', '\\P{C}'],
  ascii: ['\\0-\\x7f'],
};
const SHORTHANDS: Readonly<Record<string, string>> = { d: 'digit', s: 'space', w: 'word' };
const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, B: 92, e: 27, f: 12, n: 10, r: 13, t: 9, v: 11 };
const FLAGS: Readonly<Record<string, Partial<RegexOptions>>> = {
  c: { ignoreCase: false },
  i: { ignoreCase: true },
  m: { newlineStops: true, newlineAnchors: true },
  n: { newlineStops: true, newlineAnchors: true },
  p: { newlineStops: true, newlineAnchors: false },
  s: { newlineStops: false, newlineAnchors: false },
  w: { newlineStops: false, newlineAnchors: true },
  q: { literal: true },
  t: { expanded: false },
  x: { expanded: true },
};

export function invalidRegex(reason: string): SqlError {
  return new SqlError('invalid_regular_expression', `invalid regular expression: ${reason}`);
}

function applyFlags(options: RegexOptions, flags: string, refuse: (flag: string) => SqlError): RegexOptions {
  for (const flag of flags) {
    if (flag === 'b' || flag === 'e') throw unsupported(`the regular expression flag "${flag}"`);
    if (!FLAGS[flag]) throw refuse(flag);
    Object.assign(options, FLAGS[flag]);
  }
  return options;
}

export function regexOptions(flags: string, unicode: boolean): RegexOptions {
  const defaults = {
    ignoreCase: false,
    newlineStops: false,
    newlineAnchors: false,
    expanded: false,
    literal: false,
    unicode,
  };
  return applyFlags(
    defaults,
    flags,
    (flag) => new SqlError('invalid_parameter_value', `invalid regular expression option: "${flag}"`),
  );
}

function member(code: number): string {
  if (code > 0x10ffff) throw invalidRegex('invalid escape \\ sequence');
  return `\\u{${code.toString(16)}}`;
}

function single(code: number): RegexNode {
  return { kind: 'set', members: member(code), negated: false };
}

/** `{1,1}?` asks that its operand match as little as it can. */
function madeLazy(node: RegexNode): RegexNode {
  if ('parts' in node) return { ...node, parts: node.parts.map(madeLazy) };
  if (node.kind === 'repeat') return { ...node, lazy: true, body: madeLazy(node.body) };
  return node.kind === 'group' ? { ...node, body: madeLazy(node.body) } : node;
}

/** Options that the pattern itself sets are written to `options`. */
export class RegexParser {
  groupCount = 0;
  hasReferences = false;
  readonly #closedGroups = new Set<number>();
  #lookDepth = 0;

  constructor(
    private rest: string,
    private readonly options: RegexOptions,
  ) {}

  parse(): RegexNode {
    const { options } = this;
    if (!options.literal && this.#take(/^\*\*\*[=:]/)?.[0] === '***=') options.literal = true;
    if (!options.literal)
      applyFlags(options, this.#take(/^\(\?([a-z]+)\)/i)?.[1] ?? '', () => invalidRegex('invalid embedded option'));
    if (options.literal)
      return { kind: 'sequence', parts: Array.from(this.rest, (character) => single(character.codePointAt(0)!)) };
    const tree = this.#choice();
    if (this.rest !== '') throw invalidRegex('parentheses () not balanced');
    return tree;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.rest);
    if (match) this.rest = this.rest.slice(match[0].length);
    return match;
  }

  #skipComments(): void {
    this.#take(this.options.expanded ? /^(?:\s|#.*|\(\?#[^)]*\))+/ : /^(?:\(\?#[^)]*\))+/);
  }

  #choice(): RegexNode {
    const branches: RegexNode[] = [];
    do {
      const parts: RegexNode[] = [];
      while ((this.#skipComments(), /^[^|)]/.test(this.rest))) parts.push(this.#repeated(this.#atom()));
      branches.push({ kind: 'sequence', parts });
    } while (this.#take(/^\|/));
    return branches.length > 1 ? { kind: 'choice', parts: branches } : branches[0]!;
  }

  #repeated(body: RegexNode): RegexNode {
    this.#skipComments();
    const [quantifier, symbol, low, comma, high, lazy] = this.#take(/^(?:([*+?])|\{(\d+)(,?)(\d*)\})(\??)/) ?? [];
    if (!quantifier) return body;
    if (body.kind === 'assertion' || body.kind === 'look') throw invalidRegex('quantifier operand invalid');
    if (symbol)
      return {
        kind: 'repeat',
        least: Number(symbol === '+'),
        most: symbol === '?' ? 1 : Infinity,
        lazy: lazy === '?',
        body,
      };
    const [least, most] = [Number(low), Number(high || low)];
    if (least > most || most > MAX_REPETITIONS) throw invalidRegex('invalid repetition count(s)');
    if (lazy && high === '1' && least === 1) return { kind: 'repeat', least, most, lazy: true, body: madeLazy(body) };
    // An exact count has no preference of its own between long and short.
    return {
      kind: 'repeat',
      least,
      most: comma && !high ? Infinity : most,
      lazy: comma ? lazy === '?' : undefined,
      body,
    };
  }

  #atom(): RegexNode {
    if (/^(?:[*+?]|\{\d)/.test(this.rest)) throw invalidRegex('quantifier operand invalid');
    const assertion = this.#take(/^(?:[$^]|\\[AZmMyY]|\[\[:[<>]:\]\])/)?.[0];
    if (assertion)
      return {
        kind: 'assertion',
        name: assertion.startsWith('[') ? (assertion[3] === '<' ? 'm' : 'M') : assertion.at(-1)!,
      };
    const opening = this.#take(/^\((?:\?(:|<?[=!]))?/);
    if (opening) return this.#group(opening[1]);
    if (this.#take(/^\./)) return { kind: 'set', members: this.options.newlineStops ? '\\n' : '', negated: true };
    if (this.#take(/^\[/)) return this.#bracket();
    const shorthand = this.#take(/^\\([dsw])/i)?.[1];
    if (shorthand)
      return {
        kind: 'set',
        members: this.#class(SHORTHANDS[shorthand.toLowerCase()]!),
        negated: !SHORTHANDS[shorthand],
      };
    const digits = /^\\([1-9]\d*)/.exec(this.rest)?.[1];
    const number = Number(digits);
    if (!digits || (digits.length > 1 && number > this.groupCount)) return single(this.#character());
    if (!this.#closedGroups.has(number) || this.#lookDepth > 0) throw invalidRegex('invalid backreference number');
    this.#take(/^\\\d+/);
    this.hasReferences = true;
    return { kind: 'reference', number };
  }

  #group(marker: string | undefined): RegexNode {
    const looks = marker !== undefined && marker !== ':';
    const number = marker === undefined && this.#lookDepth === 0 ? ++this.groupCount : 0;
    this.#lookDepth += Number(looks);
    const body = this.#choice();
    this.#lookDepth -= Number(looks);
    if (!this.#take(/^\)/)) throw invalidRegex('parentheses () not balanced');
    this.#closedGroups.add(number);
    if (looks) return { kind: 'look', behind: marker.startsWith('<'), negated: marker.endsWith('!'), body };
    return number > 0 ? { kind: 'group', number, body } : body;
  }

  #class(name: string): string {
    if (!Object.hasOwn(CLASSES, name)) throw invalidRegex('invalid character class');
    return CLASSES[name]!.at(this.options.unicode ? -1 : 0)!;
  }

  #character(): number {
    const [, hex, octal, control] =
      this.#take(/^\\(?:(u[\da-fA-F]{4}|U[\da-fA-F]{8}|x[\da-fA-F]+)|([0-7]{1,3})|c(.))/s) ?? [];
    if (hex ?? octal ?? control)
      return hex ? parseInt(hex.slice(1), 16) : octal ? parseInt(octal, 8) : control!.charCodeAt(0) & 31;
    const [, escape, character = ''] = this.#take(/^(\\?)(.?)/su)!;
    if (!escape || /^[^a-z\d]$/iu.test(character)) return character.codePointAt(0)!;
    if (!CONTROLS[character]) throw invalidRegex('invalid escape \\ sequence');
    return CONTROLS[character];
  }

  #bracket(): RegexNode {
    const negated = this.#take(/^\^/) !== null;
    let members = negated && this.options.newlineStops ? '\\n' : '';
    const end = (): number => this.#take(/^\[([.=])(.)\1\]/su)?.[2]!.codePointAt(0) ?? this.#character();
    do {
      if (this.rest === '') throw invalidRegex('brackets [] not balanced');
      const [named, name, shorthand] = this.#take(/^(?:\[:(\w*):\]|\\([dswDSW]))/) ?? [];
      if (named) {
        members += shorthand && !SHORTHANDS[shorthand] ? named : this.#class(name ?? SHORTHANDS[shorthand!]!);
        continue;
      }
      const first = end();
      const last = this.#take(/^-(?=[^\]])/) ? end() : first;
      if (last < first) throw invalidRegex('invalid character range');
      members += `${member(first)}-${member(last)}`;
    } while (!this.#take(/^\]/));
    return { kind: 'set', members, negated };
  }
}
