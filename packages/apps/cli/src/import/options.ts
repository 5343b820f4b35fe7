export type DecimalMark = 'point' | 'comma';
export type DateOrder = 'dmy' | 'mdy' | 'ymd';

/** What the user has said about a file. All that is left out is worked out from the file, or asked for. */
export interface ImportOptions {
  readonly table?: string;
  readonly encoding?: string;
  readonly delimiter?: string;
  /** False if the first row is data. */
  readonly header?: boolean;
  readonly headerLine?: number;
  readonly lastLine?: number;
  /** Whether rows may end early. */
  readonly pad?: boolean;
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  /** The first of the hundred years that two digits stand for. */
  readonly yearsFrom?: number;
  /** Further spellings of NULL. */
  readonly null?: readonly string[];
  /** Columns to load as they stand. */
  readonly text?: readonly string[];
}
