/** The geometric operators that say yes or no. */
import {
  type Box,
  BOX_POSITIONS,
  boxArea,
  boxContains,
  boxContainsPoint,
  boxesOverlap,
  boxMeetsSegment,
  checked,
  type Circle,
  circleBounds,
  compareFloats,
  edgesCross,
  edgesOf,
  encloses,
  type Line,
  lineContains,
  lineCrossing,
  near,
  normalSlope,
  type Path,
  type Point,
  pointBox,
  pointDistance,
  type Polygon,
  polygonContains,
  polygonOf,
  polygonsOverlap,
  sameBox,
  samePoint,
  samePolygon,
  type Segment,
  segmentContains,
  segmentCrossing,
  segmentLineCrossing,
  sidesOf,
  slope,
} from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';
import { circleArea, segmentLength } from './measures.ts';

const { add, sub, mul, div } = checked;

type Test<A, B = A> = (a: A, b: B) => boolean;

/** Polygons are placed by their bounding boxes too, but with no tolerance. */
const POLYGON_POSITIONS: Readonly<Record<keyof typeof BOX_POSITIONS, Test<Box>>> = {
  '<<': (a, b) => a.high.x < b.low.x,
  '&<': (a, b) => a.high.x <= b.high.x,
  '>>': (a, b) => a.low.x > b.high.x,
  '&>': (a, b) => a.low.x >= b.low.x,
  '<<|': (a, b) => a.high.y < b.low.y,
  '&<|': (a, b) => a.high.y <= b.high.y,
  '|>>': (a, b) => a.low.y > b.high.y,
  '|&>': (a, b) => a.low.y >= b.low.y,
};

const SIZE_ORDER = { '<': near.lt, '<=': near.le, '>': near.gt, '>=': near.ge, '=': near.eq, '<>': near.ne };

/** `<` and its kin compare sizes. */
function bySize<T>(type: string, sizeOf: (shape: T) => number, ...equalities: ('=' | '<>')[]): Family {
  return (['<', '<=', '>', '>=', ...equalities] as const).map((name) =>
    operator(`${type} ${name} ${type}`, (a: T, b: T) => SIZE_ORDER[name](sizeOf(a), sizeOf(b))),
  );
}

function containment<A, B>(outer: string, inner: string, contains: Test<A, B>): Family {
  return [operator(`${outer} @> ${inner}`, contains), operator(`${inner} <@ ${outer}`, (b: B, a: A) => contains(a, b))];
}

/** An operator that also goes by the name of a function. */
function named(name: string, symbol: string, types: readonly string[], test: Test<never>): Family {
  const signature = types.toSpliced(-1, 0, symbol).join(' ');
  return [operator(signature, test), fn(`${name}(${types.join(', ')})`, test)];
}

function sameSegment(a: Segment, b: Segment): boolean {
  return samePoint(a.from, b.from) && samePoint(a.to, b.to);
}

/** Their coefficients are in proportion. */
function sameLine(first: Line, second: Line): boolean {
  const pairs = (['a', 'b', 'c'] as const).map((key) => [first[key], second[key]] as const);
  if (pairs.flat().some(Number.isNaN)) return pairs.every(([p, q]) => compareFloats(p, q) === 0);
  const ratio = div(...(pairs.find(([, q]) => !near.zero(q)) ?? ([1, 1] as const)));
  return pairs.every(([p, q]) => near.eq(p, mul(ratio, q)));
}

function arePerpendicular(p: Line, q: Line): boolean {
  if (near.zero(p.a)) return near.zero(q.b);
  if (near.zero(q.a)) return near.zero(p.b);
  if (near.zero(p.b) || near.zero(q.b)) return false;
  return near.eq(div(mul(p.a, q.a), mul(p.b, q.b)), -1);
}

function sameCircle(a: Circle, b: Circle): boolean {
  return (compareFloats(a.radius, b.radius) === 0 || near.eq(a.radius, b.radius)) && samePoint(a.center, b.center);
}

function isOnPath(point: Point, { points, closed }: Path): boolean {
  return closed ? encloses(points, point) : edgesOf(points, false).some((edge) => segmentContains(edge, point));
}

function pathsCross(a: Path, b: Path): boolean {
  if (!boxesOverlap(polygonOf(a.points).bounds, polygonOf(b.points).bounds)) return false;
  return edgesCross(edgesOf(a.points, a.closed), edgesOf(b.points, b.closed));
}

export const GEOMETRIC_RELATIONS: Family = [
  Object.entries(BOX_POSITIONS).map(([name, test]) => [
    operator(`box ${name} box`, test),
    operator(`circle ${name} circle`, (a: Circle, b: Circle) => test(circleBounds(a), circleBounds(b))),
    name.includes('&') ? [] : operator(`point ${name} point`, (a: Point, b: Point) => test(pointBox(a), pointBox(b))),
  ]),
  Object.entries(POLYGON_POSITIONS).map(([name, test]) =>
    operator(`polygon ${name} polygon`, (a: Polygon, b: Polygon) => test(a.bounds, b.bounds)),
  ),
  operator('box <^ box', (a: Box, b: Box) => near.le(a.high.y, b.low.y)),
  operator('box >^ box', (a: Box, b: Box) => near.ge(a.low.y, b.high.y)),

  bySize('box', boxArea, '='),
  bySize('circle', circleArea, '=', '<>'),
  bySize('lseg', segmentLength),
  bySize('path', ({ points }: Path) => points.length, '='),
  operator('point ~= point', samePoint),
  operator('point <> point', (a: Point, b: Point) => !samePoint(a, b)),
  operator('box ~= box', sameBox),
  operator('polygon ~= polygon', samePolygon),
  operator('circle ~= circle', sameCircle),
  operator('lseg = lseg', sameSegment),
  operator('lseg <> lseg', (a: Segment, b: Segment) => !sameSegment(a, b)),
  operator('line = line', sameLine),

  containment('box', 'box', boxContains),
  containment('box', 'point', boxContainsPoint),
  containment('polygon', 'polygon', polygonContains),
  containment('polygon', 'point', ({ points }: Polygon, point: Point) => encloses(points, point)),
  containment('circle', 'point', ({ center, radius }: Circle, point: Point) => pointDistance(center, point) <= radius),
  containment('circle', 'circle', (a: Circle, b: Circle) =>
    near.le(pointDistance(a.center, b.center), sub(a.radius, b.radius)),
  ),
  containment('path', 'point', (path: Path, point: Point) => isOnPath(point, path)),
  operator('point <@ line', (point: Point, line: Line) => lineContains(line, point)),
  operator('point <@ lseg', (point: Point, segment: Segment) => segmentContains(segment, point)),
  operator('lseg <@ line', ({ from, to }: Segment, line: Line) => lineContains(line, from) && lineContains(line, to)),
  operator(
    'lseg <@ box',
    ({ from, to }: Segment, box: Box) => boxContainsPoint(box, from) && boxContainsPoint(box, to),
  ),

  operator(['box && box', 'box ?# box'], boxesOverlap),
  operator('polygon && polygon', polygonsOverlap),
  operator('circle && circle', (a: Circle, b: Circle) =>
    near.le(pointDistance(a.center, b.center), add(a.radius, b.radius)),
  ),
  operator('path ?# path', pathsCross),
  operator('lseg ?# lseg', (a: Segment, b: Segment) => segmentCrossing(a, b) !== undefined),
  operator('lseg ?# line', (a: Segment, b: Line) => segmentLineCrossing(a, b) !== undefined),
  operator('lseg ?# box', (segment: Segment, box: Box) => boxMeetsSegment(box, segment)),
  operator('line ?# box', (line: Line, box: Box) => sidesOf(box).some((side) => segmentLineCrossing(side, line))),
  operator('line ?# line', (a: Line, b: Line) => lineCrossing(a, b) !== undefined),

  named('ishorizontal', '?-', ['point', 'point'], (a: Point, b: Point) => near.eq(a.y, b.y)),
  named('isvertical', '?|', ['point', 'point'], (a: Point, b: Point) => near.eq(a.x, b.x)),
  named('ishorizontal', '?-', ['lseg'], ({ from, to }: Segment) => near.eq(from.y, to.y)),
  named('isvertical', '?|', ['lseg'], ({ from, to }: Segment) => near.eq(from.x, to.x)),
  named('ishorizontal', '?-', ['line'], ({ a }: Line) => near.zero(a)),
  named('isvertical', '?|', ['line'], ({ b }: Line) => near.zero(b)),
  named('isparallel', '?||', ['lseg', 'lseg'], (a: Segment, b: Segment) =>
    near.eq(slope(a.from, a.to), slope(b.from, b.to)),
  ),
  named('isperp', '?-|', ['lseg', 'lseg'], (a: Segment, b: Segment) => near.eq(slope(a.from, a.to), normalSlope(b))),
  named('isparallel', '?||', ['line', 'line'], (a: Line, b: Line) => lineCrossing(a, b) === undefined),
  named('isperp', '?-|', ['line', 'line'], arePerpendicular),
  fn('isclosed(path)', ({ closed }: Path) => closed),
  fn('isopen(path)', ({ closed }: Path) => !closed),
];
