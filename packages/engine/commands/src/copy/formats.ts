/** What COPY's formats have in common. */
import type { Field, Row } from '@quintet/types';

export type CopiedColumn = Pick<Field, 'name' | 'type'>;

export interface RowReader {
  /** Takes more input, once `next` has run dry. Undefined is its end. */
  push(chunk: Buffer | undefined): void;
  /** Undefined if that takes more input, or if there are no more. */
  next(): Row | undefined;
  readonly ended: boolean;
  readonly lineNumber: number;
  /** Where the reader is, for the context of an error. */
  readonly place: InputPlace;
}

export interface InputPlace {
  readonly lineNumber: number;
  readonly line?: string;
  readonly column?: string;
  /** The column's text. */
  readonly value?: string | null;
}

export interface RowWriter {
  readonly header: Buffer | undefined;
  row(row: Row): Buffer;
  readonly trailer: Buffer | undefined;
}
