import { SqlError } from '@quintet/runtime';
import { checkInt4 } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

export interface Sequence<T> {
  length(value: T): number;
  slice(value: T, start: number, end?: number): T;
  join(parts: readonly T[]): T;
}

/** `overlay(value PLACING part FROM start [FOR count])`, for a type of characters, bytes or bits. */
export function overlays<T>(type: string, { length, slice, join }: Sequence<T>): Family {
  const overlay = (value: T, part: T, start: number, count: number): T => {
    if (start <= 0) throw new SqlError('substring_error', 'negative substring length not allowed');
    return join([
      slice(value, 0, start - 1),
      part,
      slice(value, Math.max((checkInt4(start + count) as number) - 1, 0)),
    ]);
  };
  return [
    fn(`overlay(${type}, ${type}, int4, int4)`, overlay),
    fn(`overlay(${type}, ${type}, int4)`, (value: T, part: T, start: number) =>
      overlay(value, part, start, length(part)),
    ),
  ];
}
