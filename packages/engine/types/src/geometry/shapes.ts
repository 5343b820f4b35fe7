/** The shapes of the plane, in memory. */
import { compareFloats } from '../scalars/floats.ts';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** `high` is the upper right corner. */
export interface Box {
  readonly high: Point;
  readonly low: Point;
}

export interface Segment {
  readonly from: Point;
  readonly to: Point;
}

/** The points where `a·x + b·y + c = 0`. */
export interface Line {
  readonly a: number;
  readonly b: number;
  readonly c: number;
}

export interface Path {
  readonly points: readonly Point[];
  readonly closed: boolean;
}

export interface Polygon {
  readonly points: readonly Point[];
  readonly bounds: Box;
}

export interface Circle {
  readonly center: Point;
  readonly radius: number;
}

/** As in the order of `double precision`, NaN is the greatest. */
export function greater(a: number, b: number): number {
  return compareFloats(a, b) > 0 ? a : b;
}

export function lesser(a: number, b: number): number {
  return compareFloats(a, b) < 0 ? a : b;
}

/** The box with these opposite corners. */
export function boxOf(a: Point, b: Point): Box {
  const [xSwapped, ySwapped] = [compareFloats(a.x, b.x) <= 0, compareFloats(a.y, b.y) <= 0];
  return {
    high: { x: xSwapped ? b.x : a.x, y: ySwapped ? b.y : a.y },
    low: { x: xSwapped ? a.x : b.x, y: ySwapped ? a.y : b.y },
  };
}

/** The smallest box around two. */
export function boundBox(a: Box, b: Box): Box {
  return {
    high: { x: greater(a.high.x, b.high.x), y: greater(a.high.y, b.high.y) },
    low: { x: lesser(a.low.x, b.low.x), y: lesser(a.low.y, b.low.y) },
  };
}

export function pointBox(point: Point): Box {
  return { high: point, low: point };
}

export function polygonOf(points: readonly Point[]): Polygon {
  return { points, bounds: points.map(pointBox).reduce((a, b) => boundBox(b, a)) };
}

/** The sides of a path or a polygon. That which closes it comes first. */
export function edgesOf(points: readonly Point[], closed = true): Segment[] {
  return points.map((to, index) => ({ from: points.at(index - 1)!, to })).slice(closed ? 0 : 1);
}

/** Clockwise from the lower left. */
export function cornersOf({ high, low }: Box): Point[] {
  return [low, { x: low.x, y: high.y }, high, { x: high.x, y: low.y }];
}
