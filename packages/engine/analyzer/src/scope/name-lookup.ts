/** Finding what a column's or a table's name refers to, from the innermost query outwards. */
import type { QualifiedName } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { Target } from '../trees/query.ts';
import { systemColumn } from './ranges.ts';
import type { Range, Scope } from './scope.ts';

function ambiguous(name: string): SqlError {
  return new SqlError('ambiguous_column', `column reference "${name}" is ambiguous`);
}

function checkReachable({ name, forbidden }: Range): void {
  if (forbidden === undefined) return;
  throw new SqlError('invalid_column_reference', `invalid reference to FROM-clause entry for table "${name}"`, {
    detail: forbidden,
  });
}

export function columnOfRange(scope: Scope, range: Range, name: string): Target | undefined {
  const matches = range.columns.filter((column) => column.name === name);
  if (matches.length > 1) throw ambiguous(name);
  if (matches[0]) return matches[0];
  const expression = systemColumn(scope, range, name);
  return expression && { name, expression };
}

export function findColumnInLevel(scope: Scope, name: string): Target | undefined {
  let found: Target | undefined;
  for (const range of scope.ranges) {
    const column = range.columnsHidden ? undefined : columnOfRange(scope, range, name);
    if (!column) continue;
    if (found) throw ambiguous(name);
    checkReachable(range);
    found = column;
  }
  return found;
}

export function findColumn(innermost: Scope, name: string): Target | undefined {
  for (const scope of innermost.outwards()) {
    const column = findColumnInLevel(scope, name);
    if (column) return column;
  }
  return undefined;
}

export interface FoundRange {
  readonly scope: Scope;
  readonly range: Range;
}

export function findRange(innermost: Scope, name: QualifiedName): FoundRange | undefined {
  const qualified = name.schema === undefined ? undefined : innermost.analysis.catalog.findRelation(name);
  for (const scope of innermost.outwards()) {
    const [range, another] = scope.ranges.filter(
      (each) => each.name === name.name && (name.schema === undefined || each.relation?.oid === qualified?.oid),
    );
    if (another) throw new SqlError('ambiguous_alias', `table reference "${name.name}" is ambiguous`);
    if (!range) continue;
    checkReachable(range);
    return { scope, range };
  }
  return undefined;
}

export function requireRange(scope: Scope, name: QualifiedName): FoundRange {
  const found = findRange(scope, name);
  if (found) return found;
  const aliased = scope.ranges.find(({ relation }) => relation?.name === name.name);
  if (!aliased) throw new SqlError('undefined_table', `missing FROM-clause entry for table "${name.name}"`);
  throw new SqlError('undefined_table', `invalid reference to FROM-clause entry for table "${name.name}"`, {
    hint: `Perhaps you meant to reference the table alias "${aliased.name}".`,
  });
}
