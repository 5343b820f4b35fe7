/**
 * Reads the fields that a template names from text. By default it is lenient: blanks around a field are skipped, and
 * a separator in the template matches any one separator, or none. After `FX`, each character of the template takes
 * just one of the text. SQL/JSON's strict mode also wants them to be the same, and nothing to be left over.
 */
import { SqlError } from '@quintet/runtime';
import { DAY_NAMES, fitsInt4, MONTH_NAMES } from '@quintet/types';
import { datetimeTemplate } from './datetime-template.ts';
import { type CharacterNode, type PatternNode, romanNumeral, type TemplateNode } from './template.ts';

type Field =
  | 'century'
  | 'year'
  | 'quarter'
  | 'month'
  | 'week'
  | 'weekOfMonth'
  | 'dayOfYear'
  | 'day'
  | 'weekday'
  | 'julian'
  | 'bc'
  | 'pm'
  | 'hour'
  | 'minute'
  | 'second'
  | 'secondOfDay'
  | 'milli'
  | 'micro'
  | 'offsetHour'
  | 'offsetMinute';

export interface ScannedFields {
  /** As in PostgreSQL, a field that is zero counts as not given. */
  readonly values: Partial<Record<Field, number>>;
  calendar?: 'gregorian' | 'iso';
  twelveHours?: boolean;
  /** The year's pattern has at most two digits, so a century may complete it. */
  shortYear?: boolean;
  offsetSign?: number;
  /** The decimals of a second that `FF1` to `FF6` asked for. */
  precision?: number;
}

const NUMBERS: Readonly<Partial<Record<string, readonly [Field, width: number]>>> = {
  HH: ['hour', 2],
  HH12: ['hour', 2],
  HH24: ['hour', 2],
  MI: ['minute', 2],
  SS: ['second', 2],
  SSSS: ['secondOfDay', 4],
  SSSSS: ['secondOfDay', 5],
  TZM: ['offsetMinute', 2],
  CC: ['century', 2],
  Q: ['quarter', 1],
  MM: ['month', 2],
  WW: ['week', 2],
  IW: ['week', 2],
  W: ['weekOfMonth', 1],
  DDD: ['dayOfYear', 3],
  IDDD: ['dayOfYear', 3],
  DD: ['day', 2],
  D: ['weekday', 1],
  ID: ['weekday', 1],
  J: ['julian', 1],
};

function abbreviated(names: readonly string[]): string[] {
  return names.map((name) => name.slice(0, 3));
}

/** A word's value is its place in the list, counted from `first`. */
const WORDS: Readonly<Partial<Record<string, readonly [Field, words: readonly string[], first: number]>>> = {
  MONTH: ['month', MONTH_NAMES, 1],
  MON: ['month', abbreviated(MONTH_NAMES), 1],
  RM: ['month', MONTH_NAMES.map((_, index) => romanNumeral(index + 1)), 1],
  DAY: ['weekday', DAY_NAMES, 1],
  DY: ['weekday', abbreviated(DAY_NAMES), 1],
  ...Object.fromEntries(
    (
      [
        ['pm', 'AM', 'PM'],
        ['pm', 'A.M.', 'P.M.'],
        ['bc', 'AD', 'BC'],
        ['bc', 'A.D.', 'B.C.'],
      ] as const
    ).flatMap(([field, ...words]) => words.map((word) => [word, [field, words, 0]])),
  ),
};

const YEAR = /^[IY]Y*$/;
const GREGORIAN = /^(D+|MM|MON(TH)?|RM|W+|Y.*)$/;
const BLANK = /[ \t-\r]/;
const SEPARATOR = /[ \t-\r!-/:-@[-`{-~]/;

export function formatError(message: string, detail?: string): SqlError {
  return new SqlError('invalid_datetime_format', message, { detail });
}

/** The year that ends in `digits` and is nearest to 2020. */
function nearestYear(digits: number): number {
  if (digits >= 1000) return digits;
  if (digits < 100) return digits + (digits < 70 ? 2000 : 1900);
  return digits + (digits < 520 ? 2000 : 1000);
}

function startsWithDigit(node: TemplateNode | undefined): boolean {
  if (node?.kind !== 'pattern') return /\d/.test(node?.text ?? '');
  return !WORDS[node.name] && !/^(TZH?|OF|FX)$/.test(node.name);
}

class Scanner {
  readonly fields: ScannedFields = { values: {} };
  #position = 0;
  #exact: boolean;
  /** How many more characters have been skipped since the last field than the template has had. */
  #surplus = 0;

  constructor(
    private readonly text: string,
    private readonly strict: boolean,
  ) {
    this.#exact = strict;
  }

  scan(nodes: readonly TemplateNode[]): void {
    for (const [index, node] of nodes.entries()) {
      if (this.#position >= this.text.length) {
        if (this.strict) throw formatError('input string is too short for datetime format');
        return;
      }
      if (!this.#exact && (node.kind === 'pattern' ? node.name !== 'FX' : index === 0))
        this.#surplus += this.#skipBlanks();
      if (node.kind === 'character') this.#character(node);
      else {
        this.#pattern(node, nodes[index + 1]);
        if (!this.#exact) this.#surplus = this.#skipBlanks();
      }
    }
    this.#skipBlanks();
    if (this.strict && this.#position < this.text.length) {
      throw formatError('trailing characters remain in input string after datetime format');
    }
  }

  #skipBlanks(): number {
    const start = this.#position;
    while (BLANK.test(this.text.charAt(this.#position))) this.#position++;
    return this.#position - start;
  }

  #character({ text, quoted }: CharacterNode): void {
    const [next = ''] = this.text.slice(this.#position, this.#position + 2);
    const isSeparator = !quoted && SEPARATOR.test(text);
    if (this.strict && next !== text)
      throw formatError(`unmatched format ${isSeparator ? 'separator' : 'character'} "${text}"`);
    if (this.#exact || (isSeparator ? SEPARATOR.test(next) : this.#surplus <= 0)) this.#position += next.length;
    else this.#surplus--;
  }

  #pattern(node: PatternNode, next: TemplateNode | undefined): void {
    const { fields } = this;
    const { name } = node;
    const calendar = name.startsWith('I') ? 'iso' : GREGORIAN.test(name) ? 'gregorian' : fields.calendar;
    if ((fields.calendar ??= calendar) !== calendar) throw formatError('invalid combination of date conventions');
    if (/^(HH(12)?|[AP]\.?M\.?)$/.test(name)) fields.twelveHours = true;
    if (name === 'TZM') fields.offsetSign ??= 1;

    const isOrdinal = node.suffix?.toUpperCase() === 'TH';
    const words = WORDS[name];
    if (words) return this.#set(node, words[0], this.#word(node, words[1]) + words[2]);
    if (name === 'FX') this.#exact = true;
    else if (name === 'TZ' || name === 'OF') {
      throw new SqlError('feature_not_supported', `formatting field "${node.spelling}" is only supported in to_char`);
    } else this.#numberPattern(node, node.prefix !== 'FM' && !isOrdinal && startsWithDigit(next));
    if (isOrdinal) this.#position += 2;
  }

  /** A `fixed` number has no separator after it, so only its pattern's width says where it ends. */
  #numberPattern(node: PatternNode, fixed: boolean): void {
    const { fields } = this;
    const { name } = node;
    if (name === 'TZH') fields.offsetSign = this.#offsetSign();
    const start = this.#position;
    const plain = name === 'TZH' ? (['offsetHour', 2] as const) : NUMBERS[name];
    if (plain) {
      const value = this.#number(node, plain[1], fixed);
      if (name !== 'Q') this.#set(node, plain[0], name === 'ID' ? (value < 7 ? value + 1 : 1) : value);
    } else if (name === 'Y,YYY') {
      const [read, thousands, rest] = /^\s*([+-]?\d+),(\d{1,3})/.exec(this.text.slice(start)) ?? [];
      if (!read) throw formatError('invalid input string for "Y,YYY"');
      this.#position += read.length;
      this.#set(node, 'year', Number(thousands) * 1000 + Number(rest));
    } else if (YEAR.test(name)) {
      const year = this.#number(node, name.length, fixed);
      this.#set(node, 'year', name.length < 4 && this.#position - start < 4 ? nearestYear(year) : year);
      fields.shortYear = name.length <= 2;
    } else {
      if (name.startsWith('FF')) fields.precision = Number(name[2]);
      const decimals = name === 'MS' ? 3 : 6;
      const digits = this.#number(node, name.startsWith('FF') ? fields.precision! : decimals, fixed);
      this.#set(
        node,
        name === 'MS' ? 'milli' : 'micro',
        digits * 10 ** Math.max(decimals - (this.#position - start), 0),
      );
    }
  }

  /** A minus may already have been skipped as a separator that the template did not have. */
  #offsetSign(): number {
    const hasSign = /[-+ ]/.test(this.text.charAt(this.#position));
    if (hasSign) this.#position++;
    return (hasSign || this.#surplus > 0) && this.text[this.#position - 1] === '-' ? -1 : 1;
  }

  #number({ spelling }: PatternNode, width: number, fixed: boolean): number {
    this.#skipBlanks();
    const field = this.text.slice(this.#position, this.#position + width);
    const needs = `Field requires ${width} characters, but only`;
    if (fixed && field.length < width) {
      throw formatError(
        `source string too short for "${spelling}" formatting field`,
        `${needs} ${field.length} remain.`,
      );
    }
    const digits = /^[+-]?\d+/.exec(fixed ? field : this.text.slice(this.#position))?.[0];
    if (!digits || (fixed && digits.length < width)) {
      const detail = digits ? `${needs} ${digits.length} could be parsed.` : 'Value must be an integer.';
      throw formatError(`invalid value "${field}" for "${spelling}"`, detail);
    }
    if (!fitsInt4(Number(digits))) {
      throw new SqlError('datetime_field_overflow', `value for "${spelling}" in source string is out of range`);
    }
    this.#position += digits.length;
    return Number(digits);
  }

  #word({ spelling }: PatternNode, words: readonly string[]): number {
    const rest = this.text.slice(this.#position);
    const matches = words.filter((word) => rest.slice(0, word.length).toUpperCase() === word.toUpperCase());
    const [longest] = matches.sort((a, b) => b.length - a.length);
    if (!longest) throw formatError(`invalid value "${rest.split(BLANK)[0]}" for "${spelling}"`);
    this.#position += longest.length;
    return words.indexOf(longest);
  }

  #set({ spelling }: PatternNode, field: Field, value: number): void {
    const { values } = this.fields;
    if (values[field] && values[field] !== value)
      throw formatError(`conflicting values for "${spelling}" field in formatting string`);
    values[field] = value;
  }
}

export function scanDatetime(text: string, template: string, strict: boolean): ScannedFields {
  const scanner = new Scanner(text, strict);
  scanner.scan(datetimeTemplate(template));
  return scanner.fields;
}
