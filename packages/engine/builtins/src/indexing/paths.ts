/** SP-GiST's classes, each a way to cut up a space. They search as the GiST classes for the same types do. */
import {
  AFTER_ALL_BYTES,
  type Bytes,
  type GistClass,
  type KeyColumn,
  type SpGistClass,
  filled,
  floatAt,
  floatBytes,
} from '@quintet/access';
import { type Extent, boundingBoxes } from './boxes.ts';
import { type Interval, ONLY_EMPTY, networkIntervals, rangeIntervals, scalarIntervals } from './intervals.ts';
import { cellOfWeave, weave } from './weaving.ts';

const FLOAT_BYTES = 8;
const NAN = floatBytes(NaN);
const ADDRESS_BYTES = 17;

/** Zeros at the end of a lower bound would shut out the shorter strings that were padded to it. */
function trimmed(low: Bytes): Bytes {
  let end = low.length;
  while (low[end - 1] === '\0') end--;
  return low.slice(0, end);
}

/** A quadtree for points, and for other shapes one in the four dimensions of their boxes' corners. */
export function shapePaths(column: KeyColumn): SpGistClass<Extent> {
  const { summarize, strategy, ordering } = boundingBoxes(column);
  const dimensions = column.type.name === 'point' ? 2 : 4;
  return {
    strategy,
    ordering,
    pathOf(value) {
      const { left, bottom, right, top } = summarize(value);
      // A point with a NaN has a box without bounds. Its own cell, at the end of the space, says the same.
      if (dimensions === 2)
        return weave(left === right && bottom === top ? [left, bottom].map(floatBytes) : [NaN, NaN].map(floatBytes));
      return weave([left, bottom, right, top].map(floatBytes));
    },
    summarizeCell(path, bits) {
      const { lows, highs } = cellOfWeave(path, bits, dimensions, FLOAT_BYTES);
      const isUnbounded = dimensions === 2 && highs.every((high) => high === NAN);
      const [left, bottom] = lows.map((low) => (isUnbounded ? -Infinity : floatAt(low, 0))) as [number, number];
      return { left, bottom, right: floatAt(highs.at(-2)!, 0), top: floatAt(highs.at(-1)!, 0) };
    },
  };
}

/** An interval is a point in the plane of its two ends. A first byte sets the empty ones apart. */
function intervalPaths({ summarize, strategy }: GistClass<Interval>, width: number): SpGistClass<Interval> {
  const fit = (end: Bytes): Bytes =>
    end === AFTER_ALL_BYTES ? '\xff'.repeat(width) : end.slice(0, width).padEnd(width, '\0');
  return {
    strategy,
    pathOf(value) {
      const { low, high, hasEmpty } = summarize(value);
      return hasEmpty ? '\0' : `\x80${weave([low, high].map(fit))}`;
    },
    summarizeCell(path, bits) {
      if (bits > 0 && path < '\x80') return ONLY_EMPTY;
      const { lows, highs } = cellOfWeave(path.slice(1), Math.max(bits - 8, 0), 2, width);
      const isEndless = highs[1] === fit(AFTER_ALL_BYTES);
      return {
        low: trimmed(lows[0]!),
        high: isEndless ? AFTER_ALL_BYTES : highs[1] + AFTER_ALL_BYTES,
        hasEmpty: bits === 0,
      };
    },
  };
}

export function rangePaths(column: KeyColumn): SpGistClass<Interval> {
  return intervalPaths(rangeIntervals(column), FLOAT_BYTES);
}

export function networkPaths(): SpGistClass<Interval> {
  return intervalPaths(networkIntervals(), ADDRESS_BYTES);
}

/** A radix tree, in the order of code points whatever the column's collation. Text has no zero, so one can end it. */
export function textPaths(column: KeyColumn): SpGistClass<Interval> {
  const { summarize, strategy } = scalarIntervals({ ...column, collation: undefined });
  return {
    strategy,
    pathOf: (value) => `${summarize(value).low}\0`,
    summarizeCell(path, bits) {
      const end = path.indexOf('\0');
      if (end >= 0 && 8 * end + 8 <= bits)
        return { low: path.slice(0, end), high: path.slice(0, end), hasEmpty: false };
      const length = Math.ceil(bits / 8);
      return {
        low: trimmed(filled(path, bits, length, 0)),
        high: filled(path, bits, length, 0xff) + AFTER_ALL_BYTES,
        hasEmpty: false,
      };
    },
  };
}
