/**
 * Deciding how a column is written, by elimination. Every cell is tried in every spelling that has read all the cells so
 * far. One `31/01/2024` rules out month-first for the whole column. If two spellings survive and disagree about some
 * cell, another column may settle it, and else the user must.
 */
import type { ImportOptions } from './options.ts';
import { CURRENCY, type Kind, type Spelling, spellingsFor } from './spellings.ts';

export interface ColumnPlan {
  readonly name: string;
  /** For a new table. */
  readonly type: string;
  /** What the user should know of how it is read. */
  readonly warnings: readonly string[];
  /** Null for NULL. */
  convert(cell: string): string | null;
}

interface Sighting {
  readonly cell: string;
  readonly line: number;
}

/** What stands for "no value" among numbers or dates. Among words it may be a word, such as Namibia's NA. */
const PLACEHOLDER = /^(?:n\/?a|#n\/a|#nv|null|none|nil|nan|\\N|[-–—?.]|--)$/i;
/** A column of which this share is numbers, or dates, is not text just because of the rest. */
const MOSTLY = 0.5;
/** So many misfits show that a column is text, and spare the rest of it the trials. */
const MANY_MISFITS = 1000;

/** A spreadsheet counts days from 1900. These are about 1990 and 2050. */
const SERIAL_DATES = { from: 32_900, to: 54_800 };

/** How one spelling has fared. */
class Trial {
  fits = 0;
  misfits = 0;
  firstMisfit: Sighting | undefined;
  firstShortYear: Sighting | undefined;
  /** The widest of its kind's types that a value has called for. */
  rank = 0;
  allInSerialRange = true;

  constructor(readonly spelling: Spelling) {}

  observe(cell: string, line: number): string | undefined {
    const value = this.spelling.read(cell);
    if (value === undefined) {
      this.misfits++;
      this.firstMisfit ??= { cell, line };
    } else {
      this.fits++;
      this.rank = Math.max(this.rank, rankOf(this.spelling.kind, value));
      this.allInSerialRange &&= Number(value) > SERIAL_DATES.from && Number(value) < SERIAL_DATES.to;
      if (value.startsWith('?')) this.firstShortYear ??= { cell, line };
    }
    return value;
  }
}

const TYPES: Readonly<Record<Kind, readonly string[]>> = {
  boolean: ['boolean'],
  number: ['integer', 'bigint', 'numeric'],
  date: ['date', 'timestamp', 'timestamptz'],
  time: ['time', 'timetz'],
};

function rankOf(kind: Kind, value: string): number {
  if (kind === 'number') return !/^-?\d{1,18}(\.0)?$/.test(value) ? 2 : Math.abs(Number(value)) < 2 ** 31 ? 0 : 1;
  const hasZone = /:.*[-+]/.test(value);
  return kind === 'date' ? Number(value.includes(':')) + Number(hasZone) : Number(hasZone);
}

/** Spreadsheets pad and group with no-break spaces, and East Asian keyboards type wide digits. */
function tidy(cell: string): string {
  return cell.replace(/[\u00a0\u2009\u202f\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC')).trim();
}

export class ColumnSurvey {
  #trials: Trial[];
  #disagreement: Sighting | undefined;
  #placeholder: Sighting | undefined;
  readonly #currencies = new Set<string>();
  #filled = 0;

  /** `kind` is what an existing column takes. `text` leaves the cells alone. */
  constructor(
    readonly name: string,
    private readonly options: ImportOptions,
    private readonly kind: Kind | 'text' | undefined,
  ) {
    this.#trials = kind === 'text' ? [] : spellingsFor(options, kind).map((spelling) => new Trial(spelling));
  }

  get isEmpty(): boolean {
    return this.#filled === 0;
  }

  /** The option that this column's cells prove right, if they rule out its rival. */
  get evidence(): string | undefined {
    const [only, other] = this.#survivors();
    return other ? undefined : only?.spelling.option;
  }

  observe(written: string, line: number): void {
    if (this.#isNull(written)) return;
    this.#filled++;
    const cell = this.#trials.length > 0 ? tidy(written) : '';
    if (PLACEHOLDER.test(cell)) return void (this.#placeholder ??= { cell, line });
    if (cell === '') return;
    let agreed: string | undefined;
    for (const trial of this.#trials) {
      const value = trial.observe(cell, line);
      if (value === undefined || trial.misfits > 0) continue;
      if (value !== (agreed ??= value)) this.#disagreement ??= { cell, line };
      if (trial.spelling.kind === 'number' && CURRENCY.test(cell)) this.#currencies.add(CURRENCY.exec(cell)![0]);
    }
    if (!this.kind && this.#filled % MANY_MISFITS === 0)
      this.#trials = this.#trials.filter(({ fits, misfits }) => fits > misfits);
  }

  /** `presumed` are the options that the rest of the file speaks for. Throws if the column is ambiguous. */
  plan(presumed: readonly string[], delimiter: string): ColumnPlan {
    const { name } = this;
    const trial = this.#choose(presumed, delimiter);
    if (!trial) return { name, type: 'text', warnings: [], convert: (cell) => (this.#isNull(cell) ? null : cell) };
    if (trial.firstShortYear) {
      throw this.#problem(
        trial.firstShortYear,
        'has no century. Give the earliest possible year, as in --years-from 1950',
      );
    }
    if (this.#currencies.size > 1)
      throw new Error(`column ${name} mixes ${[...this.#currencies].join(' and ')}; ${this.#asText()}`);
    const { kind, read } = trial.spelling;
    const type = TYPES[kind][trial.rank]!;
    // Programs that hold all numbers as floats write 7 as 7.0.
    const isWhole = type === 'integer' || type === 'bigint';
    const convert = (cell: string): string | null => {
      const value = this.#isNull(cell) ? undefined : read(tidy(cell));
      return (isWhole ? value?.replace('.0', '') : value) ?? null;
    };
    return { name, type, warnings: this.#warnings(trial), convert };
  }

  #warnings({ allInSerialRange }: Trial): string[] {
    const column = `column ${this.name}`;
    const [currency] = this.#currencies;
    return [
      this.#placeholder &&
        `${column}: "${this.#placeholder.cell}" on line ${this.#placeholder.line}, and any like it, became NULL`,
      currency && `${column}: the sign ${currency} was left out`,
      allInSerialRange &&
        !this.kind &&
        `${column} was loaded as numbers, which may be a spreadsheet's dates without their format`,
    ].filter((warning) => typeof warning === 'string');
  }

  #choose(presumed: readonly string[], delimiter: string): Trial | undefined {
    const survivors = this.#survivors();
    if (survivors.length === 0) return this.#checkForStrays();
    if (survivors.length === 1 || !this.#disagreement) return survivors[0];
    const favoured = survivors.filter(({ spelling }) => presumed.includes(spelling.option!));
    if (favoured.length === 1) return favoured[0];
    const { cell } = this.#disagreement;
    // With nothing to say otherwise, 1.234 between commas is what it is to every program that reads CSV.
    if (favoured.length === 0 && delimiter === ',' && /^-?\d+\.\d+$/.test(cell)) return survivors[0];
    const readings = survivors.map(
      ({ spelling }) => `${spelling.read(cell)?.replace('?', '')} with ${spelling.option}`,
    );
    throw this.#problem(this.#disagreement, `is ambiguous: it is ${readings.join(', and ')}`);
  }

  #survivors(): Trial[] {
    return this.#trials.filter(({ fits, misfits }) => misfits === 0 && (fits > 0 || this.kind));
  }

  /** A total, a typing error or a second spelling must not quietly turn a column into text. */
  #checkForStrays(): undefined {
    const [best, rival] = this.#trials.toSorted((a, b) => b.fits - a.fits);
    if (!best) return undefined;
    const { fits, misfits, spelling } = best;
    const stray = best.firstMisfit;
    if (!stray) return undefined;
    const isMixed = rival?.spelling.kind === spelling.kind && rival.spelling.read(stray.cell) !== undefined;
    const isCode = spelling.kind === 'number' && /^[0+][\d ]+$/.test(stray.cell);
    if (!this.kind && (isCode || (!isMixed && fits < MOSTLY * (fits + misfits)))) return undefined;
    const remedies = `Mend it, name it with --null, end before it with --last-line, or ${this.#asText()}`;
    throw this.#problem(stray, `is not a ${spelling.kind} as the column has them. ${remedies}`);
  }

  #isNull(cell: string): boolean {
    return cell === '' || (this.options.null?.includes(cell) ?? false);
  }

  #asText(): string {
    return `leave the column as it is with --text ${this.name}`;
  }

  #problem({ cell, line }: Sighting, message: string): Error {
    return new Error(`line ${line}, column ${this.name}: "${cell}" ${message}`);
  }
}
