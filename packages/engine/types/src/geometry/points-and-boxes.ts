/** Points and boxes, on which the other shapes and the spatial indexes rest. A point is also a complex number. */
import { compareFloats } from '../scalars/floats.ts';
import type { Box, Circle, Point } from './shapes.ts';
import { checked, near } from './tolerance.ts';

const { add, sub, mul, div, hypot } = checked;

/** Where there is a NaN, only exact equality will do. */
export function samePoint(a: Point, b: Point): boolean {
  if ([a.x, a.y, b.x, b.y].some(Number.isNaN)) return compareFloats(a.x, b.x) === 0 && compareFloats(a.y, b.y) === 0;
  return near.eq(a.x, b.x) && near.eq(a.y, b.y);
}

export function pointDistance(a: Point, b: Point): number {
  return hypot(sub(a.x, b.x), sub(a.y, b.y));
}

export function addPoints(a: Point, b: Point): Point {
  return { x: add(a.x, b.x), y: add(a.y, b.y) };
}

export function subtractPoints(a: Point, b: Point): Point {
  return { x: sub(a.x, b.x), y: sub(a.y, b.y) };
}

export function multiplyPoints(a: Point, b: Point): Point {
  return { x: sub(mul(a.x, b.x), mul(a.y, b.y)), y: add(mul(a.x, b.y), mul(a.y, b.x)) };
}

export function dividePoints(a: Point, b: Point): Point {
  const norm = add(mul(b.x, b.x), mul(b.y, b.y));
  return { x: div(add(mul(a.x, b.x), mul(a.y, b.y)), norm), y: div(sub(mul(a.y, b.x), mul(a.x, b.y)), norm) };
}

export function midpoint(a: Point, b: Point): Point {
  return { x: div(add(a.x, b.x), 2), y: div(add(a.y, b.y), 2) };
}

export function boxCenter({ high, low }: Box): Point {
  return midpoint(high, low);
}

export function boxArea({ high, low }: Box): number {
  return mul(sub(high.x, low.x), sub(high.y, low.y));
}

/** Exact, unlike the relations between boxes. */
export function boxContainsPoint({ high, low }: Box, { x, y }: Point): boolean {
  return high.x >= x && low.x <= x && high.y >= y && low.y <= y;
}

export function boxContains(a: Box, b: Box): boolean {
  return (
    near.ge(a.high.x, b.high.x) && near.le(a.low.x, b.low.x) && near.ge(a.high.y, b.high.y) && near.le(a.low.y, b.low.y)
  );
}

export function boxesOverlap(a: Box, b: Box): boolean {
  return (
    near.le(a.low.x, b.high.x) && near.le(b.low.x, a.high.x) && near.le(a.low.y, b.high.y) && near.le(b.low.y, a.high.y)
  );
}

export function sameBox(a: Box, b: Box): boolean {
  return samePoint(a.high, b.high) && samePoint(a.low, b.low);
}

export function circleBounds({ center: { x, y }, radius }: Circle): Box {
  return { high: { x: add(x, radius), y: add(y, radius) }, low: { x: sub(x, radius), y: sub(y, radius) } };
}

/** The operators that say where one box lies beside another. Circles are placed by their bounding boxes. */
export const BOX_POSITIONS = {
  '<<': (a: Box, b: Box): boolean => near.lt(a.high.x, b.low.x),
  '&<': (a: Box, b: Box): boolean => near.le(a.high.x, b.high.x),
  '>>': (a: Box, b: Box): boolean => near.gt(a.low.x, b.high.x),
  '&>': (a: Box, b: Box): boolean => near.ge(a.low.x, b.low.x),
  '<<|': (a: Box, b: Box): boolean => near.lt(a.high.y, b.low.y),
  '&<|': (a: Box, b: Box): boolean => near.le(a.high.y, b.high.y),
  '|>>': (a: Box, b: Box): boolean => near.gt(a.low.y, b.high.y),
  '|&>': (a: Box, b: Box): boolean => near.ge(a.low.y, b.low.y),
} as const;
