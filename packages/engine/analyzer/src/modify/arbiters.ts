/**
 * The indexes whose conflicts an ON CONFLICT clause handles. They are chosen as the statement is planned, since one in
 * a rule or a function's body outlives them. A dump even makes such a function before the index that it needs.
 */
import type { Catalog, Index, IndexKey } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { conjunctsOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { ConflictClause, ConflictKeys } from '../trees/query.ts';
import { indexKeyExpression, loadOverSource } from '../trees/table-expressions.ts';
import { sameExpression } from '../trees/traversal.ts';

function fits(catalog: Catalog, index: Index, { source, keys: wanted, where }: ConflictKeys): boolean {
  const { unique, valid, columns, keyCount, predicate } = index;
  const keys = columns.slice(0, keyCount);
  const matches = (key: IndexKey, { expression, collation = key.collation }: ConflictKeys['keys'][number]): boolean =>
    sameExpression(indexKeyExpression(catalog, key, source), expression) && collation === key.collation;
  const isGiven = (condition: Expression): boolean =>
    conjunctsOf(where).some((each) => sameExpression(each, condition));
  return (
    unique &&
    valid &&
    keys.every((key) => wanted.some((each) => matches(key, each))) &&
    wanted.every((each) => keys.some((key) => matches(key, each))) &&
    (predicate === undefined || conjunctsOf(loadOverSource(catalog, predicate, source)).every(isGiven))
  );
}

export function arbitersOf(catalog: Catalog, table: Oid, { subject, action }: ConflictClause): Index[] {
  const found = catalog.relation(table).indexes.filter((index) => {
    if (subject === undefined) return index.unique || index.exclusions;
    return typeof subject === 'number' ? index.oid === subject : fits(catalog, index, subject);
  });
  if (subject !== undefined && found.length === 0) {
    const message = 'there is no unique or exclusion constraint matching the ON CONFLICT specification';
    throw new SqlError('invalid_column_reference', message);
  }
  if (action.command !== 'nothing' && found.some(({ exclusions }) => exclusions))
    throw new SqlError('wrong_object_type', 'ON CONFLICT DO UPDATE not supported with exclusion constraints');
  if (!found.some(({ deferral }) => deferral)) return found;
  throw new SqlError(
    'object_not_in_prerequisite_state',
    'ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters',
  );
}
