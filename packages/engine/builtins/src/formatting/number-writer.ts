/**
 * `to_char` of numbers. The value is first rounded to the template's places. Then each place takes a digit, and the
 * sign goes next to the first or last digit that is shown. Separators and the currency are those of the C locale.
 */
import {
  checkInt4,
  digitsOf,
  formatNumeric,
  isFiniteNumeric,
  multiplyNumerics,
  type Numeric,
  numeric,
  numericToFloat,
  powerOfTen,
  roundHalfToEven,
  roundNumeric,
  toInt8,
} from '@quintet/types';
import { SqlError } from '@quintet/runtime';
import { isPlace, type NumberTemplate, numberTemplate } from './number-template.ts';
import { inCaseOf, ordinalSuffix, type PatternNode, romanNumeral } from './template.ts';

const ROMAN_WIDTH = 15;
const MAX_ROMAN = 3999;

class PlaceWriter {
  readonly #isNegative: boolean;
  readonly #fills: boolean;
  /** Without the sign. All `#` if the number has too many. */
  readonly #digits: string;
  /** The places before the first digit. */
  readonly #padding: number;
  /** With `FM`, the position in the digits after which zeros are left out. */
  readonly #lastKept: number | undefined;
  readonly #lastPlace: number;
  #signPending: boolean;
  #place = 0;
  #wroteDigit = false;
  #text = '';

  constructor(
    private readonly template: NumberTemplate,
    number: string,
  ) {
    const { has, wholePlaces, shiftPlaces, decimalPlaces, zerosTo } = template;
    this.#isNegative = number.startsWith('-');
    this.#fills = !has.has('FM');
    const digits = number.slice(this.#isNegative ? 1 : 0);
    const room = wholePlaces + shiftPlaces;
    const spare = room - digits.split('.')[0]!.length;
    this.#padding = Math.max(spare, 0);
    this.#digits = spare >= 0 ? digits : `${'#'.repeat(room)}.${'#'.repeat(decimalPlaces)}`;
    this.#signPending = !has.has('MI') && (this.#isNegative || this.#fills || has.has('S') || has.has('PL'));
    if (!this.#fills && has.has('.') && this.#digits.includes('.')) {
      const lastZero = Math.min(zerosTo - this.#padding, this.#digits.length - 1);
      this.#lastKept = Math.max(this.#digits.replace(/0+$/, '').length - 1, lastZero);
    }
    this.#lastPlace = room + decimalPlaces - 1 + (has.has('.') ? 1 : 0);
  }

  write(): string {
    for (const node of this.template.nodes) {
      if (node.kind === 'character') this.#text += node.text;
      else if (!isPlace(node.name)) this.#text += this.#symbol(node);
      else if (!this.#writePlace(node.name)) break;
    }
    return this.#text;
  }

  get #blank(): string {
    return this.#fills ? ' ' : '';
  }

  get #sign(): string {
    return this.#isNegative ? '-' : '+';
  }

  #symbol({ name, spelling }: PatternNode): string {
    switch (name) {
      case ',':
      case 'G':
        return this.#wroteDigit ? ',' : this.#blank;
      case 'L':
        return ' ';
      case 'MI':
        return this.#isNegative ? '-' : this.#blank;
      case 'PL':
        return this.#isNegative ? this.#blank : '+';
      case 'SG':
        return this.#sign;
      case 'TH':
        if (this.#isNegative || this.template.has.has('.') || this.#digits.startsWith('#')) return '';
        if (/\d$/.test(this.#digits)) return ordinalSuffix(this.#digits, spelling);
        throw new SqlError('invalid_text_representation', `"${this.#digits}" is not a number`);
      default:
        return '';
    }
  }

  /** False once the digits have run out, which ends the text. */
  #writePlace(name: string): boolean {
    const { has, zerosFrom, decimalPlaces, signLeads } = this.template;
    const place = this.#place++;
    const position = place - this.#padding;
    // The zero of 0.5 is not shown, unless nothing else would be.
    const isLoneZero = position <= 0 && zerosFrom === Infinity && this.#digits.startsWith('0') && decimalPlaces > 0;
    const isHidden = (position < 0 && place < zerosFrom) || (isLoneZero && this.#digits[this.#lastKept ?? -1] !== '.');
    if (this.#signPending && !isHidden && (signLeads || !has.has('S'))) {
      this.#signPending = false;
      this.#text += has.has('S') ? this.#sign : !this.#isNegative ? this.#blank : has.has('PR') ? '<' : '-';
    }

    const digit = position < 0 ? '0' : this.#digits[position];
    const isDropped = position > (this.#lastKept ?? Infinity) && name !== '0';
    if (isHidden) this.#text += this.#blank;
    else if (!isDropped) {
      if (digit === undefined) return false;
      this.#text += digit;
    }
    this.#wroteDigit = !isHidden && !isDropped && !isLoneZero && digit !== '.';

    if (place === (this.#lastKept === undefined ? this.#lastPlace : this.#lastKept + this.#padding)) {
      if (has.has('PR')) this.#text += this.#isNegative ? '>' : this.#blank;
      else if (has.has('S') && !signLeads) this.#text += this.#sign;
    }
    return true;
  }
}

function writeRoman({ nodes, has }: NumberTemplate, value: number): string {
  const numeral = value >= 1 && value <= MAX_ROMAN ? romanNumeral(value) : '#'.repeat(ROMAN_WIDTH);
  const padded = has.has('FM') ? numeral : numeral.padStart(ROMAN_WIDTH);
  return nodes
    .map((node) => (node.kind === 'character' ? node.text : node.name === 'RN' ? inCaseOf(node.spelling, padded) : ''))
    .join('');
}

/** `round` rounds a value to so many decimals. */
function writeScientific(
  { wholePlaces, decimalPlaces }: NumberTemplate,
  value: Numeric,
  round: typeof roundFloat,
): string {
  if (!isFiniteNumeric(value)) return ` ${'#'.repeat(wholePlaces)}.${'#'.repeat(decimalPlaces + 4)}`;
  const scale = digitsOf(value.coefficient).length - 1;
  let exponent = value.coefficient === 0 ? 0 : scale - value.scale;
  let mantissa = round({ coefficient: value.coefficient, scale }, decimalPlaces);
  if (round === roundFloat && Math.abs(numericToFloat(mantissa)) >= 10) {
    mantissa = round({ ...mantissa, scale: mantissa.scale + 1 }, decimalPlaces);
    exponent++;
  }
  const power = (exponent < 0 ? '-' : '+') + String(Math.abs(exponent)).padStart(2, '0');
  return `${value.coefficient < 0 ? '' : ' '}${formatNumeric(mantissa)}e${power}`;
}

/** Every finite double is a whole number over a power of two, and so a decimal. */
function exactDecimal(value: number): Numeric {
  if (!Number.isFinite(value)) return numeric(value);
  let scale = 0;
  for (; !Number.isInteger(value); scale++) value *= 2;
  return numeric(toInt8(BigInt(value) * 5n ** BigInt(scale)), scale);
}

/** As C's `printf` rounds: halves go to the even digit. */
function roundFloat(value: Numeric, scale: number): Numeric {
  const rounded = roundNumeric(value, scale);
  const isHalf =
    value.scale > scale &&
    /^50*$/.test(
      digitsOf(value.coefficient)
        .padStart(value.scale - scale, '0')
        .slice(scale - value.scale),
    );
  return isHalf && BigInt(rounded.coefficient) % 2n !== 0n ? roundNumeric(value, scale, 'towards zero') : rounded;
}

export function writeNumeric(value: Numeric, text: string): string {
  const template = numberTemplate(text);
  if (template.has.has('RN')) return writeRoman(template, checkInt4(numericToFloat(roundNumeric(value, 0))));
  if (template.has.has('EEEE')) return writeScientific(template, value, roundNumeric);
  const shifted = multiplyNumerics(value, numeric(powerOfTen(template.shiftPlaces)));
  return new PlaceWriter(template, formatNumeric(roundNumeric(shifted, template.decimalPlaces))).write();
}

/** Shows no more decimals than make up the `significantDigits` that the float's type vouches for. */
export function writeFloat(value: number, text: string, significantDigits: number): string {
  const template = numberTemplate(text);
  if (template.has.has('RN')) return writeRoman(template, roundHalfToEven(value));
  if (template.has.has('EEEE')) return writeScientific(template, exactDecimal(value), roundFloat);
  const size = exactDecimal(Math.abs(value) * 10 ** template.shiftPlaces);
  const wholeDigits = formatNumeric(roundFloat(size, 0)).length;
  const decimalPlaces = Math.max(Math.min(template.decimalPlaces, significantDigits - wholeDigits), 0);
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  return new PlaceWriter({ ...template, decimalPlaces }, sign + formatNumeric(roundFloat(size, decimalPlaces))).write();
}
