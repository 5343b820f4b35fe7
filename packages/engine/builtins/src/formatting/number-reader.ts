/** `to_number`. Each node of the template takes about one character, and what is not a digit or a sign is passed over. */
import { SqlError } from '@quintet/runtime';
import {
  multiplyNumerics,
  type Numeric,
  numeric,
  numericType,
  parseNumeric,
  roundNumeric,
  type Environment,
} from '@quintet/types';
import { isPlace, type NumberTemplate, numberTemplate } from './number-template.ts';

/** The scale that PostgreSQL gives a negative power of ten. */
const SHIFT_SCALE = 16;

class NumberReader {
  sign = '';
  whole = '';
  /** Undefined until the point has been read. */
  decimals: string | undefined;
  #position = 0;
  readonly #characters: readonly string[];

  constructor(
    private readonly template: NumberTemplate,
    text: string,
  ) {
    this.#characters = [...text];
    for (const node of template.nodes) {
      if (this.#next === '') break;
      if (node.kind === 'character') this.#position++;
      else if (isPlace(node.name)) this.#readPlace(node.name);
      else this.#readSymbol(node.name);
    }
  }

  get #next(): string {
    return this.#characters[this.#position] ?? '';
  }

  get #hasDigits(): boolean {
    return this.whole !== '' || Boolean(this.decimals);
  }

  #takeSign(signs: string): boolean {
    if (this.#next === '' || !signs.includes(this.#next)) return false;
    this.sign = this.#next === '+' ? '+' : '-';
    this.#position++;
    return true;
  }

  #skipDecoration(count: number): void {
    for (; count > 0 && !/[\d.,+-]/.test(this.#next); count--) this.#position++;
  }

  #readSymbol(name: string): void {
    const { has } = this.template;
    const signs = { MI: '-', PL: '+', SG: '+-' }[name];
    if (signs ? !this.#takeSign(signs) : name === 'L') this.#skipDecoration(1);
    else if (name === 'TH' && !has.has('.')) this.#skipDecoration(2);
    else if ((name === ',' || name === 'G') && !has.has('FM') && this.#next === ',') this.#position++;
  }

  #readPlace(name: string): void {
    const { has, decimalPlaces } = this.template;
    if (this.#next === ' ') this.#position++;
    if (!this.sign && !this.#hasDigits && (name === '9' || name === '0')) this.#takeSign(has.has('PR') ? '+-<' : '+-');
    const character = this.#next;
    const isDigit = /\d/.test(character);
    const isPoint = character === '.' && has.has('.') && this.decimals === undefined;
    if (
      !isDigit &&
      !isPoint &&
      !this.sign &&
      this.#hasDigits &&
      (has.has('PL') || has.has('MI')) &&
      this.#takeSign('+-')
    )
      return;
    this.#position++;
    if (isPoint) this.decimals = '';
    else if (!isDigit || this.decimals?.length === decimalPlaces) return;
    else if (this.decimals === undefined) this.whole += character;
    else this.decimals += character;
    if (!this.sign && this.#hasDigits && has.has('S')) this.#takeSign('+-');
  }
}

export function readNumber(text: string, templateText: string, env: Environment): Numeric | null {
  if (templateText === '') return null;
  const template = numberTemplate(templateText);
  const { has, wholePlaces, shiftPlaces } = template;
  const unreadable = ['EEEE', 'RN'].find((name) => has.has(name));
  if (unreadable) throw new SqlError('feature_not_supported', `"${unreadable}" not supported for input`);
  const { sign, whole, decimals = '' } = new NumberReader(template, text);
  const digits = (sign || ' ') + whole + (decimals && '.') + decimals;
  const precision = wholePlaces + shiftPlaces + decimals.length;
  const value =
    precision > 0
      ? numericType.parse(digits, numericType.packTypmod!([precision, decimals.length]), env)
      : parseNumeric(digits);
  return shiftPlaces > 0 ? multiplyNumerics(value, roundNumeric(numeric(1, shiftPlaces), SHIFT_SCALE)) : value;
}
