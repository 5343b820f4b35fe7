/** Making shapes from numbers and from one another, and moving, turning and scaling them by a point. */
import { SqlError } from '@quintet/runtime';
import {
  addPoints,
  boundBox,
  type Box,
  boxCenter,
  boxOf,
  checked,
  type Circle,
  circleBounds,
  cornersOf,
  dividePoints,
  lineBetween,
  midpoint,
  multiplyPoints,
  near,
  type Path,
  type Point,
  pointBox,
  pointDistance,
  type Polygon,
  polygonOf,
  type Segment,
  subtractPoints,
} from '@quintet/types';
import { cast, type Family, fn, operator } from '../registry/declare.ts';

const { add, sub, mul, div, hypot } = checked;

/** As many as fit in a value of 1 GB. */
const MAX_POINTS = 2 ** 26 - 3;

const TRANSFORMS: Readonly<
  Record<string, [move: (a: Point, b: Point) => Point, scale?: (a: number, b: number) => number]>
> = {
  '+': [addPoints],
  '-': [subtractPoints],
  '*': [multiplyPoints, mul],
  '/': [dividePoints, div],
};

/** Around the mean of the corners, at their mean distance. */
function polygonCircle({ points }: Polygon): Circle {
  const sum = points.reduce(addPoints, { x: 0, y: 0 });
  const center = { x: div(sum.x, points.length), y: div(sum.y, points.length) };
  return { center, radius: div(points.map((point) => pointDistance(point, center)).reduce(add), points.length) };
}

function regularPolygon(count: number, { center, radius }: Circle): Polygon {
  if (near.zero(radius))
    throw new SqlError('feature_not_supported', 'cannot convert circle with radius zero to polygon');
  if (count < 2) throw new SqlError('invalid_parameter_value', 'must request at least 2 points');
  if (count > MAX_POINTS) throw new SqlError('program_limit_exceeded', 'too many points requested');
  const step = (2 * Math.PI) / count;
  return polygonOf(
    Array.from({ length: count }, (_, index) => ({
      x: sub(center.x, mul(radius, Math.cos(step * index))),
      y: add(center.y, mul(radius, Math.sin(step * index))),
    })),
  );
}

function pathPolygon({ points, closed }: Path): Polygon {
  if (!closed) throw new SqlError('invalid_parameter_value', 'open path cannot be converted to polygon');
  return polygonOf(points);
}

export const GEOMETRIC_CONSTRUCTION: Family = [
  Object.entries(TRANSFORMS).map(([name, [move, scale]]) => [
    operator(`point ${name} point`, move),
    operator(`box ${name} point`, ({ high, low }: Box, by: Point) =>
      scale ? boxOf(move(high, by), move(low, by)) : { high: move(high, by), low: move(low, by) },
    ),
    operator(`path ${name} point`, ({ points, closed }: Path, by: Point) => ({
      points: points.map((point) => move(point, by)),
      closed,
    })),
    operator(`circle ${name} point`, ({ center, radius }: Circle, by: Point) => ({
      center: move(center, by),
      radius: scale ? scale(radius, hypot(by.x, by.y)) : radius,
    })),
  ]),
  operator('path + path', (a: Path, b: Path) =>
    a.closed || b.closed ? null : { points: [...a.points, ...b.points], closed: false },
  ),

  fn('point(float8, float8)', (x: number, y: number) => ({ x, y })),
  fn('box(point, point)', boxOf),
  fn('bound_box(box, box)', boundBox),
  fn('lseg(point, point)', (from: Point, to: Point) => ({ from, to })),
  fn('line(point, point)', (from: Point, to: Point) => lineBetween(from, to, 'invalid_parameter_value')),
  fn('circle(point, float8)', (center: Point, radius: number) => ({ center, radius })),
  fn('polygon(int4, circle)', regularPolygon),
  fn('pclose(path)', ({ points }: Path) => ({ points, closed: true })),
  fn('popen(path)', ({ points }: Path) => ({ points, closed: false })),

  fn(['point(box)', 'center(box)', 'box_center(box)'], boxCenter),
  fn(['point(circle)', 'center(circle)', 'circle_center(circle)'], ({ center }: Circle) => center),
  fn(['point(lseg)', 'lseg_center(lseg)'], ({ from, to }: Segment) => midpoint(from, to)),
  fn(['point(polygon)', 'poly_center(polygon)'], (polygon: Polygon) => polygonCircle(polygon).center),
  fn(['lseg(box)', 'diagonal(box)'], ({ high, low }: Box) => ({ from: high, to: low })),
  cast('point as box', pointBox),
  cast('polygon as box', ({ bounds }: Polygon) => bounds),
  cast('circle as box', ({ center, radius }: Circle) => circleBounds({ center, radius: div(radius, Math.SQRT2) })),
  cast('box as circle', (box: Box) => ({ center: boxCenter(box), radius: pointDistance(boxCenter(box), box.high) })),
  cast('polygon as circle', polygonCircle),
  cast('box as polygon', (box: Box) => polygonOf(cornersOf(box))),
  cast('path as polygon', pathPolygon),
  cast('circle as polygon', (circle: Circle) => regularPolygon(12, circle)),
  cast('polygon as path', ({ points }: Polygon) => ({ points, closed: true })),
];
