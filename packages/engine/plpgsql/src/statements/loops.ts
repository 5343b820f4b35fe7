/** LOOP, WHILE, the four kinds of FOR, and FOREACH. */
import { SqlError, type Task } from '@quintet/runtime';
import { type ArrayValue, baseType, type Field, type RecordValue, type Row, TypeOid, type Value } from '@quintet/types';
import type { RowReader } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import type { FoundVariable, Variable } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { spells, syntaxError } from '../syntax/token-reader.ts';
import type { Iteration, Repetition, Titled } from '../syntax/tree.ts';
import { assign, assignEach, assignWhole, rowTarget, type RowTarget, targetList } from './assignments.ts';
import { endLabel, statementsUntil } from './blocks.ts';
import { boundOpening } from './cursors.ts';
import { dynamicQuery, readyForRows, staticQuery } from './queries.ts';

/** Rows are read ahead, since resuming a query costs more than a row does. The first batch is small for an early EXIT. */
const BATCH_ROWS = { first: 10, later: 50 };

function loopOf(parser: Parser, name: string | undefined, head: () => [title: string, Repetition]): Titled {
  const label = { name, isLoop: true };
  return parser.within(label, () => {
    const [title, repetition] = head();
    if (title !== 'LOOP') parser.expect('loop');
    const body = statementsUntil(parser, 'end');
    parser.expect('end', 'loop');
    endLabel(parser, name);
    return { kind: 'loop', title, label, repetition, body };
  });
}

export function loop(parser: Parser, label: string | undefined): Titled {
  return loopOf(parser, label, () => ['LOOP', { kind: 'while' }]);
}

export function whileLoop(parser: Parser, label: string | undefined): Titled {
  return loopOf(parser, label, () => ['WHILE', { kind: 'while', condition: parser.formula(['loop'], TypeOid.bool) }]);
}

function overRows(
  call: Call,
  reader: RowReader,
  fields: readonly Field[],
  target: RowTarget,
  ahead: boolean,
): Iteration {
  let rows: Row[] = [];
  let [position, isFirst, isDrained] = [0, true, false];
  // The query cannot outlive its transaction, so a COMMIT in the loop's body has it give all the rest first.
  function* drain(): Task<void> {
    if (!isDrained) [rows, position] = [[...rows.slice(position), ...(yield* reader.read(Infinity))], 0];
    isDrained = true;
  }
  call.host.beforeCommit.add(drain);
  return {
    *advance() {
      if (position === rows.length && !isDrained) {
        [rows, position] = [yield* reader.read(ahead ? BATCH_ROWS[isFirst ? 'first' : 'later'] : 1), 0];
      }
      const row = rows[position++];
      if (row || isFirst) yield* target(call, fields, row);
      isFirst = false;
      return row !== undefined;
    },
    close() {
      call.host.beforeCommit.delete(drain);
      reader.close();
    },
  };
}

function overCursor(parser: Parser, name: string): Repetition {
  const { variable: cursor } = parser.variable();
  if (!cursor.cursor) throw syntaxError('cursor FOR loop must use a bound cursor variable');
  const open = boundOpening(parser, cursor);
  const target = assignWhole({ variable: parser.declare(name, TypeOid.record) });
  function* start(call: Call): Task<Iteration> {
    const before = call.values[cursor.slot]!;
    const portal = yield* open(call);
    const opened = call.host.findCursor(portal)!;
    const reader: RowReader = {
      *read(count) {
        const rows: Row[] = [];
        yield* opened.fetch('forward', count, (row) => void rows.push(row));
        return rows;
      },
      close() {
        if (call.host.findCursor(portal)) call.host.closeCursor(portal);
        call.values[cursor.slot] = before;
      },
    };
    // WHERE CURRENT OF needs the cursor to stand on the loop's row.
    return overRows(call, reader, opened.fields, target, false);
  }
  return { kind: 'iterating', start };
}

function counting(parser: Parser, name: string): Repetition {
  const reverse = parser.accept('reverse') !== undefined;
  const from = parser.formula(['..'], TypeOid.int4);
  parser.expect('..');
  const to = parser.formula(['by', 'loop'], TypeOid.int4);
  const step = parser.formulaOf(parser.accept('by') ? parser.textUntil('loop') : '1', TypeOid.int4);
  return { kind: 'counting', reverse, bounds: [from, to, step], variable: parser.declare(name, TypeOid.int4) };
}

/** Only what follows IN tells whether the names before it are new. */
function forHead(parser: Parser): [string, Repetition] {
  const start = parser.position;
  const names = parser.list(() => parser.dottedName()).flat();
  parser.expect('in');
  const source = parser.position;
  const cursor = parser.peekVariable();
  const isCursor = cursor?.variable.type.oid === TypeOid.refcursor && cursor.rest.length === 0;
  const isCounting = !isCursor && !parser.sees('execute') && (parser.textUntil('..', 'loop'), parser.sees('..'));
  parser.position = source;
  if (isCursor || isCounting) {
    if (names.length > 1)
      throw syntaxError(`${isCursor ? 'cursor' : 'integer'} FOR loop must have only one target variable`);
    if (isCursor) return ['FOR over cursor', overCursor(parser, names[0]!)];
    return ['FOR with integer loop variable', counting(parser, names[0]!)];
  }

  if (parser.sees('reverse')) throw syntaxError('cannot specify REVERSE in query FOR loop');
  parser.position = start;
  const target = rowTarget(targetList(parser));
  parser.expect('in');
  const isDynamic = parser.accept('execute') !== undefined;
  const query = isDynamic ? dynamicQuery(parser, 'loop') : staticQuery(parser, 'loop');
  function* begin(call: Call): Task<Iteration> {
    const ready = yield* readyForRows(call, query);
    return overRows(call, ready.reader(), ready.fields!, target, true);
  }
  return [`FOR over ${isDynamic ? 'EXECUTE statement' : 'SELECT rows'}`, { kind: 'iterating', start: begin }];
}

export function forLoop(parser: Parser, label: string | undefined): Titled {
  return loopOf(parser, label, () => forHead(parser));
}

/** The array's elements, or with `depth` its parts of that many dimensions. */
function piecesOf({ lengths, lowerBounds, elements }: ArrayValue, depth: number): readonly Value[] {
  if (depth === 0) return elements;
  if (depth > lengths.length) {
    const message = `slice dimension (${depth}) is out of the valid range 0..${lengths.length}`;
    throw new SqlError('array_subscript_error', message);
  }
  const shape = { lengths: lengths.slice(-depth), lowerBounds: lowerBounds.slice(-depth) };
  const size = shape.lengths.reduce((product, length) => product * length);
  return Array.from({ length: elements.length / size }, (_, index) => ({
    ...shape,
    elements: elements.slice(index * size, (index + 1) * size),
  }));
}

function checkSliceTarget({ type }: Variable, depth: number): void {
  if ((baseType(type).element !== undefined) === depth > 0) return;
  const message = depth > 0 ? '... SLICE loop variable must be' : 'loop variable must not be';
  throw new SqlError('datatype_mismatch', `FOREACH ${message} of an array type`);
}

function overArray(parser: Parser, targets: readonly FoundVariable[], depth: number): Repetition {
  const source = parser.formula(['loop']);
  const spread = targets.length > 1 ? assignEach(targets) : undefined;
  function* start(call: Call): Task<Iteration> {
    const { fields, values } = yield* source.asRecord(call);
    const type = baseType(fields[0]!.type);
    if (values[0] === null) throw new SqlError('null_value_not_allowed', 'FOREACH expression must not be null');
    if (!type.element) {
      throw new SqlError('datatype_mismatch', `FOREACH expression must yield an array, not type ${type.displayName()}`);
    }
    const pieces = piecesOf(values[0] as ArrayValue, depth).values();
    if (targets[0]!.rest.length === 0) checkSliceTarget(targets[0]!.variable, depth);
    const from = { ...fields[0]!, type: depth > 0 ? type : type.element };
    if (spread && !baseType(from.type).fields && from.type.oid !== TypeOid.record) {
      throw new SqlError('datatype_mismatch', 'cannot assign non-composite value to a row variable');
    }
    return {
      *advance() {
        const { done, value } = pieces.next();
        if (done) return false;
        const row = value as RecordValue | null;
        yield* spread ? spread(call, row?.fields ?? [], row?.values.slice()) : assign(call, targets[0]!, value, from);
        return true;
      },
    };
  }
  return { kind: 'iterating', start };
}

export function forEach(parser: Parser, label: string | undefined): Titled {
  return loopOf(parser, label, () => {
    const targets = targetList(parser);
    const hasSlice = parser.sees('slice') && /^\d+$/.test(parser.peek(1).text) && spells(parser.peek(2), 'in');
    const depth = hasSlice ? (parser.next(), Number(parser.next().text)) : 0;
    parser.expect('in', 'array');
    return ['FOREACH over array', overArray(parser, targets, depth)];
  });
}
