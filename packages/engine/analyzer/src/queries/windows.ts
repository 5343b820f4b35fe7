/** Window definitions, in OVER and in the WINDOW clause. */
import { SqlError } from '@quintet/runtime';
import { baseType, TypeOid } from '@quintet/types';
import { canCoerce, coerceArgument, resolveUnknown } from '../coercion/coerce.ts';
import { requireOrdering } from '../coercion/comparability.ts';
import { analyzeExpression, analyzeExpressions } from '../expressions/analyze-expression.ts';
import type { NamedWindow, Scope } from '../scope/scope.ts';
import { at, bodiesOf, type Syntax } from '../syntax/parse.ts';
import type { Expression, SortKey, WindowSpelling } from '../trees/expression.ts';
import type { FrameBound, Window } from '../trees/query.ts';
import { requireNoLocalColumns, sortKey } from './ordering.ts';

/** The bits of a parse tree's `frameOptions`. Each bound's bit for the end is twice that for the start. */
const FRAME = {
  explicit: 0x1,
  rows: 0x4,
  groups: 0x8,
  between: 0x10,
  currentRow: 0x200,
  preceding: 0x800,
  following: 0x2000,
};
const EXCLUSIONS = [
  [0x8000, 'current row'],
  [0x10000, 'group'],
  [0x20000, 'ties'],
] as const;

function windowingError(message: string): SqlError {
  return new SqlError('windowing_error', message);
}

function rangeOffset(offset: Expression, orderBy: readonly SortKey[], { analysis }: Scope): Omit<FrameBound, 'kind'> {
  if (orderBy.length !== 1) {
    throw windowingError('RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column');
  }
  const key = baseType(analysis.typeOf(orderBy[0]!.expression));
  const preferred = offset.type === TypeOid.unknown ? key.oid : offset.type;
  const candidates = analysis.catalog
    .findRoutines({ schema: 'pg_catalog', name: 'in_range' })
    .filter(({ argumentTypes }) => argumentTypes[0] === key.oid)
    .filter(({ argumentTypes }) => canCoerce(analysis, offset.type, argumentTypes[2]!, 'implicit'));
  const chosen =
    candidates.length === 1 ? candidates[0] : candidates.find((each) => each.argumentTypes[2] === preferred);
  if (chosen)
    return { offset: coerceArgument(analysis, offset, chosen.argumentTypes[2]!, 'RANGE'), inRange: chosen.oid };
  throw new SqlError(
    'feature_not_supported',
    `RANGE with offset PRECEDING/FOLLOWING is not supported for column type ${key.displayName()}` +
      ` and offset type ${analysis.typeName(offset.type)}`,
  );
}

function frameOf(
  syntax: Syntax.WindowDef,
  orderBy: readonly SortKey[],
  scope: Scope,
): Omit<Window, 'partitionBy' | 'orderBy'> {
  const options = syntax.frameOptions ?? 0;
  const unit = options & FRAME.rows ? 'rows' : options & FRAME.groups ? 'groups' : 'range';
  if (unit === 'groups' && orderBy.length === 0) throw windowingError('GROUPS mode requires an ORDER BY clause');
  const bound = (bits: number, node: Syntax.Node | undefined): FrameBound => {
    if (!node) return { kind: bits & FRAME.currentRow ? 'current' : 'unbounded' };
    const kind = bits & FRAME.preceding ? 'preceding' : 'following';
    const offset = scope.within('window frames', () => analyzeExpression(node, scope));
    requireNoLocalColumns(offset, scope, unit.toUpperCase());
    if (unit === 'range') return { kind, ...rangeOffset(offset, orderBy, scope) };
    return { kind, offset: coerceArgument(scope.analysis, offset, TypeOid.int8, unit.toUpperCase()) };
  };
  const exclude = EXCLUSIONS.find(([bit]) => options & bit)?.[1] ?? 'none';
  return { unit, start: bound(options, syntax.startOffset), end: bound(options >> 1, syntax.endOffset), exclude };
}

export function spellingOf({ name, refname, orderClause, frameOptions = 0 }: Syntax.WindowDef): WindowSpelling {
  const frame = frameOptions & FRAME.between ? 'between' : frameOptions & FRAME.explicit ? 'start' : undefined;
  return { name, base: refname, hasOrder: orderClause !== undefined, frame };
}

function namedWindow(name: string, scope: Scope): NamedWindow {
  const named = scope.namedWindows.get(name);
  if (!named) throw new SqlError('undefined_object', `window "${name}" does not exist`);
  named.isUsed = true;
  return named;
}

function defineWindow(syntax: Syntax.WindowDef, scope: Scope): Window {
  const { refname } = syntax;
  const base = refname === undefined ? undefined : namedWindow(refname, scope);
  if (base && syntax.partitionClause)
    throw windowingError(`cannot override PARTITION BY clause of window "${refname}"`);
  if (base?.window.orderBy.length && syntax.orderClause) {
    throw windowingError(`cannot override ORDER BY clause of window "${refname}"`);
  }
  if (base?.spelling.frame) throw windowingError(`cannot copy window "${refname}" because it has a frame clause`);
  return scope.within('window definitions', () => {
    const own = analyzeExpressions(syntax.partitionClause, scope).map((key) => resolveUnknown(scope.analysis, key));
    for (const key of own) requireOrdering(scope.analysis, key);
    const keys = bodiesOf(syntax.orderClause, 'SortBy').map((key) =>
      sortKey(key, analyzeExpression(key.node!, scope), scope),
    );
    const orderBy = [...(base?.window.orderBy ?? []), ...keys];
    return { partitionBy: base?.window.partitionBy ?? own, orderBy, ...frameOf(syntax, orderBy, scope) };
  });
}

export function analyzeWindowClause(definitions: readonly Syntax.Node[] | undefined, scope: Scope): void {
  for (const syntax of bodiesOf(definitions, 'WindowDef')) {
    at(syntax.location, () => {
      if (scope.namedWindows.has(syntax.name!)) throw windowingError(`window "${syntax.name}" is already defined`);
      const named = { window: defineWindow(syntax, scope), spelling: spellingOf(syntax), isUsed: false };
      scope.namedWindows.set(syntax.name!, named);
    });
  }
}

export function resolveWindow(over: Syntax.WindowDef, scope: Scope): Window {
  return over.name === undefined ? defineWindow(over, scope) : namedWindow(over.name, scope).window;
}
