/** Bounding boxes, which summarize points, boxes, polygons and circles. With them GiST is an R-tree. */
import { type GistClass, type KeyColumn, floatAt, floatBytes } from '@quintet/access';
import type { Box, Circle, Datum, Point, Polygon } from '@quintet/types';
import { weave } from './weaving.ts';

export interface Extent {
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
  readonly top: number;
}

/** Nothing can be promised of a shape with a NaN. */
const EVERYWHERE: Extent = { left: -Infinity, bottom: -Infinity, right: Infinity, top: Infinity };
/** More than the geometric operators' own tolerance. */
const SLACK = 3e-6;
/** More than rounding can make two ways of working out one distance differ by. */
const ROUNDING = 1e-12;

function extent(left: number, bottom: number, right: number, top: number): Extent {
  return left <= right && bottom <= top ? { left, bottom, right, top } : EVERYWHERE;
}

const ofBox = ({ low, high }: Box): Extent => extent(low.x, low.y, high.x, high.y);

const SHAPES: Readonly<Partial<Record<string, (shape: never) => Extent>>> = {
  point: ({ x, y }: Point) => extent(x, y, x, y),
  box: ofBox,
  polygon: ({ bounds }: Polygon) => ofBox(bounds),
  circle: ({ center: { x, y }, radius }: Circle) => extent(x - radius, y - radius, x + radius, y + radius),
};

/** Whether some shape inside `key` may stand in a relation to one whose box is `other`. */
type Relation = (key: Extent, other: Extent) => boolean;

const overlaps: Relation = (key, other) =>
  key.left <= other.right + SLACK &&
  key.right >= other.left - SLACK &&
  key.bottom <= other.top + SLACK &&
  key.top >= other.bottom - SLACK;
const contains: Relation = (key, other) =>
  key.left <= other.left + SLACK &&
  key.right >= other.right - SLACK &&
  key.bottom <= other.bottom + SLACK &&
  key.top >= other.top - SLACK;
const isBelow: Relation = (key, other) => key.bottom <= other.bottom + SLACK;
const isAbove: Relation = (key, other) => key.top >= other.top - SLACK;

const RELATIONS: Readonly<Partial<Record<string, Relation>>> = {
  '&&': overlaps,
  '<@': overlaps,
  '@>': contains,
  '~=': contains,
  '<<': (key, other) => key.left <= other.left + SLACK,
  '>>': (key, other) => key.right >= other.right - SLACK,
  '&<': (key, other) => key.left <= other.right + SLACK,
  '&>': (key, other) => key.right >= other.left - SLACK,
  '<<|': isBelow,
  '<^': isBelow,
  '|>>': isAbove,
  '>^': isAbove,
  '&<|': (key, other) => key.bottom <= other.top + SLACK,
  '|&>': (key, other) => key.top >= other.bottom - SLACK,
};

function unite(extents: readonly Extent[]): Extent {
  let { left, bottom, right, top } = extents[0]!;
  for (const each of extents) {
    left = Math.min(left, each.left);
    bottom = Math.min(bottom, each.bottom);
    right = Math.max(right, each.right);
    top = Math.max(top, each.top);
  }
  return { left, bottom, right, top };
}

/** Zero if `a` is not past `b`, also when both are infinite. */
function excess(a: number, b: number): number {
  return a > b ? a - b : 0;
}

function leastDistance({ left, bottom, right, top }: Extent, { x, y }: Point): number {
  const distance = Math.hypot(excess(left, x) + excess(x, right), excess(bottom, y) + excess(y, top));
  return distance === Infinity ? 0 : excess(distance, SLACK + (distance + Math.abs(x) + Math.abs(y)) * ROUNDING);
}

const middleX = ({ left, right }: Extent): number => left / 2 + right / 2 || 0;
const middleY = ({ bottom, top }: Extent): number => bottom / 2 + top / 2 || 0;

export function boundingBoxes({ type }: KeyColumn): GistClass<Extent> {
  return {
    summarize: SHAPES[type.name] as (value: Datum) => Extent,
    unite,
    encode: ({ left, bottom, right, top }) =>
      floatBytes(left) +
      floatBytes(bottom) +
      (left === right && bottom === top ? '' : floatBytes(right) + floatBytes(top)),
    decode(bytes) {
      const [left, bottom] = [floatAt(bytes, 0), floatAt(bytes, 8)];
      if (bytes.length === 16) return { left, bottom, right: left, top: bottom };
      return { left, bottom, right: floatAt(bytes, 16), top: floatAt(bytes, 24) };
    },
    /** The growth in area, and a little for that in girth, which is all that tells boxes without area apart. */
    penalty({ left, bottom, right, top }, added) {
      const wider = excess(left, added.left) + excess(added.right, right);
      const taller = excess(bottom, added.bottom) + excess(added.top, top);
      const area = wider * (top - bottom + taller) + taller * (right - left);
      return (area || 0) + (wider + taller) * SLACK;
    },
    splitOrder(extents) {
      const spread = (middle: typeof middleX): number =>
        Math.max(...extents.map(middle)) - Math.min(...extents.map(middle));
      const middle = spread(middleY) > spread(middleX) ? middleY : middleX;
      return (a, b) => middle(a) - middle(b) || 0;
    },
    rank: (each) => weave([floatBytes(middleX(each)), floatBytes(middleY(each))]),
    strategy({ name, operand }) {
      const [relation, extentOf] = [RELATIONS[name], operand.category === 'G' && SHAPES[operand.name]];
      if (!relation || !extentOf) return undefined;
      return (shape) => {
        const other = extentOf(shape as never);
        return (key) => other === EVERYWHERE || relation(key, other);
      };
    },
    ordering: ({ name, operand }) =>
      name === '<->' && operand.name === 'point' ? (point) => (key) => leastDistance(key, point as Point) : undefined,
  };
}
