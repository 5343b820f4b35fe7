/** Sizes of shapes, distances between them, and the points at which they meet or come nearest. */
import {
  type Box,
  boxArea,
  boxCenter,
  boxesOverlap,
  boxNearestSegment,
  checked,
  type Circle,
  edgesDistance,
  edgesOf,
  edgesPointDistance,
  greater,
  lesser,
  type Line,
  lineCrossing,
  near,
  type Nearest,
  nearestInBox,
  nearestOnLine,
  nearestOnSegment,
  type Path,
  type Point,
  pointDistance,
  type Polygon,
  polygonPointDistance,
  polygonsOverlap,
  type Segment,
  segmentCrossing,
  segmentNearestLine,
  segmentNearestSegment,
  slope,
} from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';

const { add, sub, mul, div, hypot } = checked;

export function circleArea({ radius }: Circle): number {
  return mul(mul(radius, radius), Math.PI);
}

export function segmentLength({ from, to }: Segment): number {
  return pointDistance(from, to);
}

function pathEdges({ points, closed }: Path): Segment[] {
  return edgesOf(points, closed);
}

function pathLength(path: Path): number {
  return pathEdges(path).map(segmentLength).reduce(add, 0);
}

/** The shoelace formula. */
function pathArea({ points, closed }: Path): number | null {
  if (!closed) return null;
  const twice = points.reduce((sum, from, index) => {
    const to = points[(index + 1) % points.length]!;
    return sub(add(sum, mul(from.x, to.y)), mul(from.y, to.x));
  }, 0);
  return div(Math.abs(twice), 2);
}

function lineDistance(p: Line, q: Line): number {
  if (lineCrossing(p, q)) return 0;
  const key = (['a', 'b'] as const).find((each) => [p[each], q[each]].every((n) => !near.zero(n) && !Number.isNaN(n)));
  return div(Math.abs(sub(p.c, mul(key ? div(p[key], q[key]) : 1, q.c))), hypot(p.a, p.b));
}

function beyond(distance: number, radius: number): number {
  return Math.max(sub(distance, radius), 0);
}

/** Declares `<->` both ways round. */
function distance<A, B>(left: string, right: string, measure: (a: A, b: B) => number): Family {
  return [operator(`${left} <-> ${right}`, measure), operator(`${right} <-> ${left}`, (b: B, a: A) => measure(a, b))];
}

function pointOf({ point, distance: gap }: Nearest): Point | null {
  return Number.isNaN(gap) ? null : point;
}

function boxIntersection(a: Box, b: Box): Box | null {
  if (!boxesOverlap(a, b)) return null;
  return {
    high: { x: lesser(a.high.x, b.high.x), y: lesser(a.high.y, b.high.y) },
    low: { x: greater(a.low.x, b.low.x), y: greater(a.low.y, b.low.y) },
  };
}

function lineSlope({ a, b }: Line): number {
  return near.zero(a) ? 0 : near.zero(b) ? Infinity : div(a, -b);
}

export const GEOMETRIC_MEASURES: Family = [
  fn('area(box)', boxArea),
  fn('area(circle)', circleArea),
  fn('area(path)', pathArea),
  fn('width(box)', ({ high, low }: Box) => sub(high.x, low.x)),
  fn('height(box)', ({ high, low }: Box) => sub(high.y, low.y)),
  fn('radius(circle)', ({ radius }: Circle) => radius),
  fn('diameter(circle)', ({ radius }: Circle) => mul(radius, 2)),
  fn('slope(point, point)', slope),
  fn(['length(lseg)', 'lseg_length(lseg)'], segmentLength),
  fn(['length(path)', 'path_length(path)'], pathLength),
  fn(
    ['npoints(path)', 'npoints(polygon)', 'path_npoints(path)', 'poly_npoints(polygon)'],
    ({ points }: Path) => points.length,
  ),

  operator('point <-> point', pointDistance),
  operator('box <-> box', (a: Box, b: Box) => pointDistance(boxCenter(a), boxCenter(b))),
  operator('line <-> line', lineDistance),
  operator('lseg <-> lseg', (a: Segment, b: Segment) => segmentNearestSegment(a, b).distance),
  operator('path <-> path', (a: Path, b: Path) => edgesDistance(pathEdges(a), pathEdges(b))),
  operator('polygon <-> polygon', (a: Polygon, b: Polygon) =>
    polygonsOverlap(a, b) ? 0 : edgesDistance(edgesOf(a.points), edgesOf(b.points)),
  ),
  operator('circle <-> circle', (a: Circle, b: Circle) =>
    beyond(pointDistance(a.center, b.center), add(a.radius, b.radius)),
  ),
  distance('box', 'point', (box: Box, point: Point) => nearestInBox(box, point).distance),
  distance('line', 'point', (line: Line, point: Point) => nearestOnLine(line, point).distance),
  distance('lseg', 'point', (segment: Segment, point: Point) => nearestOnSegment(segment, point).distance),
  distance('path', 'point', (path: Path, point: Point) => edgesPointDistance(pathEdges(path), point)),
  distance('polygon', 'point', polygonPointDistance),
  distance('circle', 'point', ({ center, radius }: Circle, point: Point) =>
    beyond(pointDistance(point, center), radius),
  ),
  distance('circle', 'polygon', ({ center, radius }: Circle, polygon: Polygon) =>
    beyond(polygonPointDistance(polygon, center), radius),
  ),
  distance('lseg', 'line', (segment: Segment, line: Line) => segmentNearestLine(segment, line).distance),
  distance('box', 'lseg', (box: Box, segment: Segment) => boxNearestSegment(box, segment).distance),

  operator('point ## line', (point: Point, line: Line) => pointOf(nearestOnLine(line, point))),
  operator('point ## lseg', (point: Point, segment: Segment) => pointOf(nearestOnSegment(segment, point))),
  operator('point ## box', (point: Point, box: Box) => pointOf(nearestInBox(box, point))),
  operator('lseg ## box', (segment: Segment, box: Box) => pointOf(boxNearestSegment(box, segment))),
  operator('line ## lseg', (line: Line, on: Segment) =>
    slope(on.from, on.to) === lineSlope(line) ? null : pointOf(segmentNearestLine(on, line)),
  ),
  operator('lseg ## lseg', (a: Segment, b: Segment) =>
    slope(a.from, a.to) === slope(b.from, b.to) ? null : pointOf(segmentNearestSegment(b, a)),
  ),
  operator('box # box', boxIntersection),
  operator('lseg # lseg', (a: Segment, b: Segment) => segmentCrossing(a, b) ?? null),
  operator('line # line', (a: Line, b: Line) => lineCrossing(a, b) ?? null),
];
