/** Lines and segments: where they cross, and which of their points is nearest to something else. */
import { compareFloats } from '../scalars/floats.ts';
import { boxCenter, boxContainsPoint, boxesOverlap, pointDistance, samePoint } from './points-and-boxes.ts';
import { type Box, boxOf, type Line, type Point, type Segment } from './shapes.ts';
import { checked, isInfinite, near } from './tolerance.ts';

const { add, sub, mul, div } = checked;

export interface Nearest {
  readonly point: Point;
  /** NaN if the coordinates allow no answer. */
  readonly distance: number;
}

/** Of equals, the first. */
function nearestOf(candidates: readonly Nearest[]): Nearest {
  return candidates.reduce((best, each) => (compareFloats(each.distance, best.distance) < 0 ? each : best));
}

export function slope(a: Point, b: Point): number {
  if (near.eq(a.x, b.x)) return Infinity;
  return near.eq(a.y, b.y) ? 0 : div(sub(a.y, b.y), sub(a.x, b.x));
}

/** The slope of what is at right angles to the segment. */
export function normalSlope({ from, to }: Segment): number {
  if (near.eq(from.x, to.x)) return 0;
  return near.eq(from.y, to.y) ? Infinity : div(sub(from.x, to.x), sub(to.y, from.y));
}

function lineThrough({ x, y }: Point, gradient: number): Line {
  if (isInfinite(gradient)) return { a: -1, b: 0, c: x };
  if (gradient === 0) return { a: 0, b: -1, c: y };
  return { a: gradient, b: -1, c: sub(y, mul(gradient, x)) + 0 };
}

export function lineOf({ from, to }: Segment): Line {
  return lineThrough(from, slope(from, to));
}

/** Undefined for parallel lines, even if they coincide. */
export function lineCrossing(first: Line, second: Line): Point | undefined {
  const [p, q] = near.zero(first.b) ? [second, first] : [first, second];
  if (near.zero(p.b) || near.eq(q.a, mul(p.a, div(q.b, p.b)))) return undefined;
  const x = div(sub(mul(p.b, q.c), mul(q.b, p.c)), sub(mul(p.a, q.b), mul(q.a, p.b)));
  return { x: x + 0, y: div(-add(mul(p.a, x), p.c), p.b) + 0 };
}

export function lineContains({ a, b, c }: Line, { x, y }: Point): boolean {
  return near.zero(add(add(mul(a, x), mul(b, y)), c));
}

export function segmentContains({ from, to }: Segment, point: Point): boolean {
  return near.eq(pointDistance(point, from) + pointDistance(point, to), pointDistance(from, to));
}

export function segmentLineCrossing(segment: Segment, line: Line): Point | undefined {
  const point = lineCrossing(lineOf(segment), line);
  if (!point || !segmentContains(segment, point)) return undefined;
  // An end is known exactly, whereas the crossing has been rounded.
  return [segment.from, segment.to].find((end) => samePoint(end, point)) ?? point;
}

export function segmentCrossing(a: Segment, b: Segment): Point | undefined {
  const point = segmentLineCrossing(a, lineOf(b));
  return point && segmentContains(b, point) ? point : undefined;
}

export function nearestOnLine(line: Line, target: Point): Nearest {
  const normal = near.zero(line.a) ? Infinity : near.zero(line.b) ? 0 : div(line.b, line.a);
  const point = lineCrossing(lineThrough(target, normal), line);
  return point ? { point, distance: pointDistance(point, target) } : { point: target, distance: NaN };
}

export function segmentNearestLine(segment: Segment, line: Line): Nearest {
  const crossing = segmentLineCrossing(segment, line);
  if (crossing) return { point: crossing, distance: 0 };
  const [from, to] = [segment.from, segment.to].map((point) => ({
    point,
    distance: nearestOnLine(line, point).distance,
  }));
  return from!.distance < to!.distance ? from! : to!;
}

export function nearestOnSegment(segment: Segment, target: Point): Nearest {
  const { point } = segmentNearestLine(segment, lineThrough(target, normalSlope(segment)));
  return { point, distance: pointDistance(point, target) };
}

/** The point of `on` that is nearest to `target`. */
export function segmentNearestSegment(on: Segment, target: Segment): Nearest {
  const crossing = segmentCrossing(on, target);
  if (crossing) return { point: crossing, distance: 0 };
  return nearestOf([
    nearestOnSegment(on, target.from),
    nearestOnSegment(on, target.to),
    ...[on.from, on.to].map((point) => ({ point, distance: nearestOnSegment(target, point).distance })),
  ]);
}

export function sidesOf({ high, low }: Box): Segment[] {
  const corners = [
    { x: low.x, y: high.y },
    { x: high.x, y: low.y },
  ];
  return corners.flatMap((to) => [low, high].map((from) => ({ from, to })));
}

export function nearestInBox(box: Box, target: Point): Nearest {
  if (boxContainsPoint(box, target)) return { point: target, distance: 0 };
  return nearestOf(sidesOf(box).map((side) => nearestOnSegment(side, target)));
}

export function boxMeetsSegment(box: Box, segment: Segment): boolean {
  if (!boxesOverlap(boxOf(segment.from, segment.to), box)) return false;
  if (boxContainsPoint(box, segment.from) || boxContainsPoint(box, segment.to)) return true;
  return sidesOf(box).some((side) => segmentCrossing(side, segment));
}

export function boxNearestSegment(box: Box, segment: Segment): Nearest {
  if (boxMeetsSegment(box, segment)) return { point: nearestOnSegment(segment, boxCenter(box)).point, distance: 0 };
  return nearestOf(sidesOf(box).map((side) => segmentNearestSegment(side, segment)));
}
