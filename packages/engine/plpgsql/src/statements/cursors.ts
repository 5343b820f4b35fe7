/** OPEN, FETCH, MOVE and CLOSE. A cursor's variable holds only a name: the cursor is the session's, like any other. */
import { SqlError, type Task } from '@quintet/runtime';
import { type Row, TypeOid } from '@quintet/types';
import type { FetchDirection, OpenCursor } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import type { Formula } from '../sql/formula.ts';
import type { Variable } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { isName, spells, syntaxError } from '../syntax/token-reader.ts';
import { action, type Titled } from '../syntax/tree.ts';
import { rowTarget, targetList } from './assignments.ts';
import { type BoundSql, dynamicQuery, onlyStatement, staticQuery } from './queries.ts';

interface Motion {
  readonly direction: FetchDirection;
  readonly count: Formula | number;
  readonly mayPassSeveral?: boolean;
}

const SINGLE_STEPS = {
  next: { direction: 'forward', count: 1 },
  prior: { direction: 'backward', count: 1 },
  first: { direction: 'absolute', count: 1 },
  last: { direction: 'absolute', count: -1 },
} as const;

function cursorVariable(parser: Parser): Variable {
  const { variable, rest } = parser.variable();
  if (rest.length > 0 || parser.sees('['))
    throw new SqlError('datatype_mismatch', 'cursor variable must be a simple variable');
  if (variable.type.oid === TypeOid.refcursor) return variable;
  throw new SqlError('datatype_mismatch', `variable "${variable.name}" must be of type cursor or refcursor`);
}

function* openAs(call: Call, variable: Variable, bound: BoundSql, scrolls: boolean | undefined): Task<string> {
  const given = call.values[variable.slot] as string | null;
  if (given !== null && call.host.findCursor(given))
    throw new SqlError('duplicate_cursor', `cursor "${given}" already in use`);
  if (given === null && variable.constant) {
    throw new SqlError('error_in_assignment', `variable "${variable.name}" is declared CONSTANT`);
  }
  const name = yield* call.host.openCursor(given ?? undefined, onlyStatement(bound), bound.values, scrolls);
  return (call.values[variable.slot] = name);
}

function cursorArguments(parser: Parser, { name, cursor }: Variable): Map<Variable, Formula> {
  const { parameters } = cursor!;
  const given = new Map<Variable, Formula>();
  if (parser.sees('(') !== parameters.length > 0) {
    throw syntaxError(`cursor "${name}" has ${parameters.length > 0 ? '' : 'no '}arguments`);
  }
  if (!parser.accept('(')) return given;
  parser.list(() => {
    const label = isName(parser.peek()) && spells(parser.peek(1), ':=') ? parser.name() : undefined;
    parser.accept(':=');
    const parameter = label === undefined ? parameters[given.size] : parameters.find((each) => each.name === label);
    if (label !== undefined && !parameter) throw syntaxError(`cursor "${name}" has no argument named "${label}"`);
    if (!parameter) throw syntaxError(`too many arguments for cursor "${name}"`);
    if (given.has(parameter)) {
      throw syntaxError(`value for parameter "${parameter.name}" of cursor "${name}" specified more than once`);
    }
    given.set(parameter, parser.formula([',', ')'], parameter));
  });
  if (given.size < parameters.length) throw syntaxError(`not enough arguments for cursor "${name}"`);
  parser.expect(')');
  return given;
}

/** Reads the arguments of a cursor that was declared with its query. The function opens it, and gives its name. */
export function boundOpening(parser: Parser, variable: Variable): (call: Call) => Task<string> {
  const given = cursorArguments(parser, variable);
  const { query, scrolls } = variable.cursor!;
  return function* (call) {
    for (const [parameter, value] of given) call.store(parameter, yield* value.value(call));
    return yield* openAs(call, variable, query.bind(call), scrolls);
  };
}

export function open(parser: Parser): Titled {
  const variable = cursorVariable(parser);
  if (variable.cursor) {
    const opening = boundOpening(parser, variable);
    return action('OPEN', function* (call) {
      yield* opening(call);
    });
  }
  const scrolls = parser.accept('no') ? (parser.expect('scroll'), false) : parser.accept('scroll') && true;
  parser.expect('for');
  const query = parser.accept('execute') ? dynamicQuery(parser, ';') : staticQuery(parser, ';');
  return action('OPEN', function* (call) {
    yield* openAs(call, variable, yield* query(call), scrolls);
  });
}

function motion(parser: Parser): Motion {
  if (parser.peekVariable()?.variable.type.oid === TypeOid.refcursor) return SINGLE_STEPS.next;
  const count = (): Formula => parser.formula(['from', 'in'], TypeOid.int4);
  const single = parser.accept('next', 'prior', 'first', 'last');
  if (single) return SINGLE_STEPS[single];
  const place = parser.accept('absolute', 'relative');
  if (place) return { direction: place, count: count() };
  const direction = parser.accept('forward', 'backward') ?? 'forward';
  if (parser.sees('from', 'in') || spells(parser.peek(1), 'into', ';')) return { direction, count: 1 };
  return { direction, count: parser.accept('all') ? Infinity : count(), mayPassSeveral: true };
}

function named(call: Call, { name, slot }: Variable): [string, OpenCursor] {
  const portal = call.values[slot] as string | null;
  if (portal === null) throw new SqlError('null_value_not_allowed', `cursor variable "${name}" is null`);
  const cursor = call.host.findCursor(portal);
  if (!cursor) throw new SqlError('invalid_cursor_name', `cursor "${portal}" does not exist`);
  return [portal, cursor];
}

export function fetch(parser: Parser, title: 'FETCH' | 'MOVE'): Titled {
  const { direction, count, mayPassSeveral } = motion(parser);
  parser.accept('from', 'in');
  const variable = cursorVariable(parser);
  const target = title === 'FETCH' && (parser.expect('into'), rowTarget(targetList(parser)));
  if (target && mayPassSeveral)
    throw new SqlError('feature_not_supported', 'FETCH statement cannot return multiple rows');
  return action(title, function* (call) {
    const [, cursor] = named(call, variable);
    const steps = typeof count === 'number' ? count : ((yield* count.value(call)) as number | null);
    if (steps === null) throw new SqlError('null_value_not_allowed', 'relative or absolute cursor position is null');
    let last: Row | undefined;
    call.rowCount = yield* cursor.fetch(direction, steps, (row) => void (last = row));
    if (target) yield* target(call, cursor.fields, last);
    call.setFound(call.rowCount > 0);
  });
}

export function close(parser: Parser): Titled {
  const variable = cursorVariable(parser);
  return action('CLOSE', (call) => call.host.closeCursor(named(call, variable)[0]));
}
