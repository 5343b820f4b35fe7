/** What lies inside a polygon, and how far from it. Its boundary counts as inside. */
import { nearestOnSegment, segmentContains, segmentCrossing, segmentNearestSegment } from './lines.ts';
import { boxContains, boxesOverlap, midpoint, pointDistance, samePoint } from './points-and-boxes.ts';
import { edgesOf, lesser, type Point, type Polygon, type Segment } from './shapes.ts';
import { checked, near } from './tolerance.ts';

const { sub, mul } = checked;

/**
 * How an edge crosses the positive x axis: 2 upwards, -2 downwards, and half that if it only starts or ends on the
 * axis. Undefined if it passes through the origin.
 */
function axisCrossings(from: Point, to: Point): number | undefined {
  if (near.zero(to.y)) {
    if (near.zero(to.x)) return undefined;
    if (near.zero(from.y)) return (to.x > 0 ? near.gt(from.x, 0) : near.lt(from.x, 0)) ? 0 : undefined;
    return to.x > 0 ? (from.y < 0 ? 1 : -1) : 0;
  }
  const direction = to.y > 0 ? 1 : -1;
  if (near.zero(from.y)) return near.lt(from.x, 0) ? 0 : direction;
  if (from.y * direction > 0) return 0;
  if (near.ge(to.x, 0) && near.gt(from.x, 0)) return 2 * direction;
  if (near.lt(to.x, 0) && near.le(from.x, 0)) return 0;
  const side = sub(mul(sub(to.x, from.x), to.y), mul(sub(to.y, from.y), to.x));
  if (near.zero(side)) return undefined;
  return side * direction > 0 ? 0 : 2 * direction;
}

/** By the number of times that the outline winds around `target`. */
export function encloses(points: readonly Point[], target: Point): boolean {
  const shifted = points.map(({ x, y }) => ({ x: sub(x, target.x), y: sub(y, target.y) }));
  let winding = 0;
  for (const [index, from] of shifted.entries()) {
    const crossings = axisCrossings(from, shifted[(index + 1) % shifted.length]!);
    if (crossings === undefined) return true;
    winding += crossings;
  }
  return winding !== 0;
}

export function edgesCross(a: readonly Segment[], b: readonly Segment[]): boolean {
  return a.some((first) => b.some((second) => segmentCrossing(first, second)));
}

export function polygonsOverlap(a: Polygon, b: Polygon): boolean {
  if (!boxesOverlap(a.bounds, b.bounds)) return false;
  return (
    edgesCross(edgesOf(a.points), edgesOf(b.points)) ||
    encloses(b.points, a.points[0]!) ||
    encloses(a.points, b.points[0]!)
  );
}

/** The outline cuts the segment into pieces, each of which lies wholly inside or wholly outside. */
function enclosesSegment({ points }: Polygon, segment: Segment): boolean {
  const cuts = [
    segment.from,
    segment.to,
    ...edgesOf(points).flatMap((edge) => segmentCrossing(segment, edge) ?? []),
    ...points.filter((point) => segmentContains(segment, point)),
  ].sort((a, b) => pointDistance(segment.from, a) - pointDistance(segment.from, b));
  return (
    encloses(points, segment.from) && edgesOf(cuts, false).every(({ from, to }) => encloses(points, midpoint(from, to)))
  );
}

export function polygonContains(a: Polygon, b: Polygon): boolean {
  return boxContains(a.bounds, b.bounds) && edgesOf(b.points).every((edge) => enclosesSegment(a, edge));
}

/** The same corners in the same cycle, from any start and either way round. */
export function samePolygon({ points: a }: Polygon, { points: b }: Polygon): boolean {
  const follows = (start: number, step: number): boolean =>
    a.every((point, index) => samePoint(point, b.at((start + step * index) % b.length)!));
  return a.length === b.length && b.some((_, start) => follows(start, 1) || follows(start, -1));
}

/** Null if either has no edge. */
export function edgesDistance(a: readonly Segment[], b: readonly Segment[]): number | null {
  const distances = a.flatMap((first) => b.map((second) => segmentNearestSegment(first, second).distance));
  return distances.length === 0 ? null : distances.reduce(lesser);
}

export function edgesPointDistance(edges: readonly Segment[], point: Point): number {
  return edges.length === 0 ? 0 : edges.map((edge) => nearestOnSegment(edge, point).distance).reduce(lesser);
}

export function polygonPointDistance({ points }: Polygon, point: Point): number {
  return encloses(points, point) ? 0 : edgesPointDistance(edgesOf(points), point);
}
