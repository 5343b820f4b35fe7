/**
 * The seven geometric types. Those of fixed size are so many doubles. The other two have a header:
 *
 *     path      count | closed | unused | points
 *     polygon   count | bounding box | points
 *
 * None has an order or an equality that could serve a B-tree or a hash.
 */
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { checkBinaryLength, defineType, type TypeBehaviour, viewOf } from '../declarations/define-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { typeFacts } from '../facts/type-facts.ts';
import { BinaryReader, words } from '../layout/binary-message.ts';
import { float8Type } from '../scalars/floats.ts';
import { lineOf } from './lines.ts';
import { samePoint } from './points-and-boxes.ts';
import { ShapeScanner } from './shape-scanner.ts';
import {
  type Box,
  boxOf,
  type Circle,
  type Line,
  type Path,
  type Point,
  type Polygon,
  polygonOf,
  type Segment,
} from './shapes.ts';
import { near } from './tolerance.ts';

const POINT_BYTES = 16;
const PATH_HEADER = 12;
const POLYGON_HEADER = 4 + 2 * POINT_BYTES;

type Invalid = 'invalid_text_representation' | 'invalid_binary_representation';

function readPoint(view: DataView, offset: number, littleEndian = true): Point {
  return { x: view.getFloat64(offset, littleEndian), y: view.getFloat64(offset + 8, littleEndian) };
}

function readPoints(view: DataView, offset: number, count: number, littleEndian = true): Point[] {
  return Array.from({ length: count }, (_, index) => readPoint(view, offset + index * POINT_BYTES, littleEndian));
}

function writeNumbers(numbers: readonly number[], view: DataView, offset: number, littleEndian = true): void {
  numbers.forEach((number, index) => view.setFloat64(offset + index * 8, number, littleEndian));
}

function coordinates(points: readonly Point[]): number[] {
  return points.flatMap(({ x, y }) => [x, y]);
}

function sendNumbers(numbers: readonly number[]): Buffer {
  const bytes = Buffer.alloc(numbers.length * 8);
  writeNumbers(numbers, viewOf(bytes), 0, false);
  return bytes;
}

function formatPoints(points: readonly Point[], env: Environment): string {
  return points.map(({ x, y }) => `(${float8Type.format(x, env)},${float8Type.format(y, env)})`).join(',');
}

interface FixedShape<T extends object> extends Pick<TypeBehaviour<T>, 'format'> {
  scan(scanner: ShapeScanner): T;
  numbers(shape: T): number[];
  read(view: DataView, offset: number, littleEndian: boolean): T;
  /** For a shape that comes from a client. */
  check?(shape: T, condition: Invalid): T;
}

/** With an `element`, the shape can be subscripted from 0, as a list of those. */
function fixedShape<T extends object>(name: string, shape: FixedShape<T>, element?: DataType): DataType<T> {
  const { scan, numbers, read, format, check = (value) => value } = shape;
  const type = defineType<T>(name, {
    disk: {
      read: (_bytes, view, offset) => read(view, offset, true),
      write: (value, _bytes, view, offset) => writeNumbers(numbers(value), view, offset),
    },
    parse: (text, _typmod, env) => check(scan(new ShapeScanner(name, text, env)), 'invalid_text_representation'),
    format,
    receive(bytes) {
      checkBinaryLength(bytes, typeFacts(name).length);
      return check(read(viewOf(bytes), 0, false), 'invalid_binary_representation');
    },
    send: (value) => sendNumbers(numbers(value)),
  });
  return element ? { ...type, paths: partsOf(type, element) } : type;
}

function partsOf<T extends object>({ disk }: DataType<T>, element: DataType): DataType<T>['paths'] {
  const offsetOf = ([index, further]: readonly unknown[]): number | undefined => {
    const offset = Number(index) * element.disk.length;
    return further === undefined && offset >= 0 && offset < disk.length ? offset : undefined;
  };
  const bytesOf = (value: T): [Buffer, DataView] => {
    const bytes = Buffer.alloc(disk.length);
    disk.write(value, bytes, viewOf(bytes), 0);
    return [bytes, viewOf(bytes)];
  };
  return {
    element,
    fetch(container, path) {
      const offset = offsetOf(path);
      return offset === undefined ? null : element.disk.read(...bytesOf(container), offset, element.disk.length);
    },
    assign(container, path, value) {
      if (path.includes(null))
        throw new SqlError('null_value_not_allowed', 'array subscript in assignment must not be null');
      if (container === null || value === null) return container;
      const offset = offsetOf(path);
      if (offset === undefined) throw new SqlError('array_subscript_error', 'array subscript out of range');
      const target = bytesOf(container);
      element.disk.write(value, ...target, offset);
      return disk.read(...target, 0, disk.length);
    },
  };
}

export const pointType = fixedShape<Point>(
  'point',
  {
    scan: (scanner) => scanner.finish(scanner.point()),
    format: (point, env) => formatPoints([point], env),
    numbers: ({ x, y }) => [x, y],
    read: readPoint,
  },
  float8Type,
);

export const boxType: DataType<Box> = {
  ...fixedShape<Box>(
    'box',
    {
      scan(scanner) {
        const [high, low] = scanner.points(false, 2).points as [Point, Point];
        return { high, low };
      },
      format: ({ high, low }, env) => formatPoints([high, low], env),
      numbers: ({ high, low }) => [high.x, high.y, low.x, low.y],
      read: (view, offset, order) => ({
        high: readPoint(view, offset, order),
        low: readPoint(view, offset + POINT_BYTES, order),
      }),
      check: ({ high, low }) => boxOf(low, high),
    },
    pointType,
  ),
  delimiter: ';',
};

function scanSegment(scanner: ShapeScanner): Segment {
  const [from, to] = scanner.points(true, 2).points as [Point, Point];
  return { from, to };
}

export const segmentType = fixedShape<Segment>(
  'lseg',
  {
    scan: scanSegment,
    format: ({ from, to }, env) => `[${formatPoints([from, to], env)}]`,
    numbers: ({ from, to }) => coordinates([from, to]),
    read: (view, offset, order) => ({
      from: readPoint(view, offset, order),
      to: readPoint(view, offset + POINT_BYTES, order),
    }),
  },
  pointType,
);

export function lineBetween(from: Point, to: Point, condition: Invalid | 'invalid_parameter_value'): Line {
  if (samePoint(from, to)) throw new SqlError(condition, 'invalid line specification: must be two distinct points');
  return lineOf({ from, to });
}

export const lineType = fixedShape<Line>(
  'line',
  {
    scan(scanner) {
      if (!scanner.accept('{')) {
        const { from, to } = scanSegment(scanner);
        return lineBetween(from, to, 'invalid_text_representation');
      }
      const [a, b, c] = [',', ',', '}'].map((after) => {
        const number = scanner.number();
        scanner.expect(after);
        return number;
      }) as [number, number, number];
      return scanner.finish({ a, b, c });
    },
    format: ({ a, b, c }, env) => `{${[a, b, c].map((number) => float8Type.format(number, env)).join(',')}}`,
    numbers: ({ a, b, c }) => [a, b, c],
    read(view, offset, order) {
      const { x: a, y: b } = readPoint(view, offset, order);
      return { a, b, c: view.getFloat64(offset + POINT_BYTES, order) };
    },
    check(line, condition) {
      if (!near.zero(line.a) || !near.zero(line.b)) return line;
      throw new SqlError(condition, 'invalid line specification: A and B cannot both be zero');
    },
  },
  float8Type,
);

export const circleType = fixedShape<Circle>('circle', {
  scan(scanner) {
    const bracketed = scanner.accept('<') || scanner.acceptOuter(false);
    const center = scanner.point();
    scanner.accept(',');
    const radius = scanner.number();
    if (bracketed && !scanner.accept('>')) scanner.expect(')');
    return radius < 0 ? scanner.fail() : scanner.finish({ center, radius });
  },
  format: ({ center, radius }, env) => `<${formatPoints([center], env)},${float8Type.format(radius, env)}>`,
  numbers: ({ center, radius }) => [center.x, center.y, radius],
  read: (view, offset, order) => ({
    center: readPoint(view, offset, order),
    radius: view.getFloat64(offset + POINT_BYTES, order),
  }),
  check(circle, condition) {
    if (circle.radius < 0) throw new SqlError(condition, 'invalid radius in external "circle" value');
    return circle;
  },
});

function sendPoints(points: readonly Point[]): Buffer[] {
  return [words(points.length), sendNumbers(coordinates(points))];
}

function receivePoints(name: string, bytes: Buffer): Point[] {
  const count = new BinaryReader(bytes).word();
  if (count <= 0)
    throw new SqlError('invalid_binary_representation', `invalid number of points in external "${name}" value`);
  checkBinaryLength(bytes, 4 + count * POINT_BYTES);
  return readPoints(viewOf(bytes), 4, count, false);
}

export const pathType = defineType<Path>('path', {
  disk: {
    read: (_bytes, view, offset) => ({
      points: readPoints(view, offset + PATH_HEADER, view.getInt32(offset, true)),
      closed: view.getInt32(offset + 4, true) !== 0,
    }),
    size: ({ points }) => PATH_HEADER + points.length * POINT_BYTES,
    write({ points, closed }, _bytes, view, offset) {
      view.setInt32(offset, points.length, true);
      view.setInt32(offset + 4, Number(closed), true);
      writeNumbers(coordinates(points), view, offset + PATH_HEADER);
    },
  },
  parse: (text, _typmod, env) => new ShapeScanner('path', text, env).points(true),
  format: ({ points, closed }, env) => (closed ? `(${formatPoints(points, env)})` : `[${formatPoints(points, env)}]`),
  receive: (bytes) => ({ points: receivePoints('path', bytes.subarray(1)), closed: bytes[0] !== 0 }),
  send: ({ points, closed }) => Buffer.concat([Buffer.of(Number(closed)), ...sendPoints(points)]),
});

export const polygonType = defineType<Polygon>('polygon', {
  disk: {
    read: (bytes, view, offset) => ({
      points: readPoints(view, offset + POLYGON_HEADER, view.getInt32(offset, true)),
      bounds: boxType.disk.read(bytes, view, offset + 4, 2 * POINT_BYTES),
    }),
    size: ({ points }) => POLYGON_HEADER + points.length * POINT_BYTES,
    write({ points, bounds }, _bytes, view, offset) {
      view.setInt32(offset, points.length, true);
      writeNumbers(coordinates([bounds.high, bounds.low, ...points]), view, offset + 4);
    },
  },
  parse: (text, _typmod, env) => polygonOf(new ShapeScanner('polygon', text, env).points(false).points),
  format: ({ points }, env) => `(${formatPoints(points, env)})`,
  receive: (bytes) => polygonOf(receivePoints('polygon', bytes)),
  send: ({ points }) => Buffer.concat(sendPoints(points)),
});

export const GEOMETRIC_TYPES: readonly DataType[] = [
  pointType,
  boxType,
  segmentType,
  lineType,
  pathType,
  polygonType,
  circleType,
];
