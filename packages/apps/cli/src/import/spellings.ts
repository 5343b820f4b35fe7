/**
 * The ways in which a column may be written. A spelling turns a cell into the text that the server reads, or gives
 * undefined if the cell is not written that way.
 */
import { readDate, readTime } from './dates.ts';
import type { DateOrder, DecimalMark, ImportOptions } from './options.ts';

export type Kind = 'boolean' | 'number' | 'date' | 'time';

export interface Spelling {
  readonly kind: Kind;
  /** The option that would choose it over others of its kind. */
  readonly option?: string;
  read(cell: string): string | undefined;
}

const BOOLEANS = new Map([
  ...['true', 'yes', 'wahr', 'vrai', 'verdadero', 'vero', 'waar'].map((word) => [word, 't'] as const),
  ...['false', 'no', 'falsch', 'faux', 'falso', 'onwaar'].map((word) => [word, 'f'] as const),
]);

/** Groups of three, or India's groups of two before a last one of three. */
function numberPattern(mark: string, separator: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?:[${separator} '’]\\d{3})+|[1-9]\\d?(?:[${separator}]\\d\\d)+[${separator}]\\d{3}`;
  return new RegExp(`^(${grouped}|\\d*)(?:[${mark}](\\d+))?(e[-+]?\\d{1,3})?$`, 'i');
}

const NUMBER_PATTERNS = { point: numberPattern('.', ','), comma: numberPattern(',', '.') };
export const CURRENCY = /\p{Sc}/u;

/** `zerosMatter`: whether 007 is a code rather than a number. */
function readNumber(cell: string, mark: DecimalMark, zerosMatter: boolean): string | undefined {
  const bare = cell.replace(CURRENCY, '').trim();
  // Accountants put a negative number in brackets, or the sign behind it.
  const negative = /^[-−–] ?(.*)$|^\((.*)\)$|^(.*)-$/.exec(bare);
  const unsigned = negative ? (negative[1] ?? negative[2] ?? negative[3]!).trim() : bare.replace(/^\+/, '');
  const [, whole, fraction, exponent = ''] = NUMBER_PATTERNS[mark].exec(unsigned) ?? [];
  if (!whole && !fraction) return undefined;
  // With a plus, many digits are a telephone number.
  if (zerosMatter && (/^0\d/.test(whole!) || /^\+[\d ]{8,}$/.test(bare))) return undefined;
  return `${negative ? '-' : ''}${whole!.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}

/** All that the options allow. For a column that is known to be of `kind`, only those, and more leniently. */
export function spellingsFor(options: ImportOptions, kind?: Kind): Spelling[] {
  const marks: DecimalMark[] = options.decimal ? [options.decimal] : ['point', 'comma'];
  const orders: DateOrder[] = options.dateOrder ? [options.dateOrder] : ['dmy', 'mdy'];
  const all: Spelling[] = [
    {
      kind: 'boolean',
      read: (cell) =>
        BOOLEANS.get(cell.toLowerCase()) ?? (kind && /^([01tfyn]|on|off)$/i.test(cell) ? cell : undefined),
    },
    ...marks.map((mark): Spelling => ({
      kind: 'number',
      option: `--decimal ${mark}`,
      read: (cell) => readNumber(cell, mark, !kind),
    })),
    ...orders.map((order): Spelling => ({
      kind: 'date',
      option: `--date-order ${order}`,
      read: (cell) => readDate(cell, order, options.yearsFrom),
    })),
    { kind: 'time', read: readTime },
  ];
  return all.filter((spelling) => spelling.kind === (kind ?? spelling.kind));
}

export function looksLikeValue(cell: string): boolean {
  return spellingsFor({}).some(({ kind, read }) => kind !== 'boolean' && read(cell) !== undefined);
}
