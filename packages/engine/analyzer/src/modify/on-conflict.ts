/** ON CONFLICT, and the choice of the unique indexes whose conflicts it handles. */
import type { Index, IndexKey } from '@quintet/catalog';
import { SqlError, unsupported } from '@quintet/runtime';
import { analyzeCondition, analyzeExpression } from '../expressions/analyze-expression.ts';
import { resolveCollation } from '../expressions/casts.ts';
import { seenThrough } from '../rewriting/through-view.ts';
import { type RelationRange, relationRange } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import { conjunctsOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { ConflictClause } from '../trees/query.ts';
import { indexKeyExpression, loadOverSource } from '../trees/table-expressions.ts';
import { sameExpression } from '../trees/traversal.ts';
import { analyzeSetClause } from './assignments.ts';

function inferredIndexes(infer: Syntax.InferClause, { relation, source }: RelationRange, scope: Scope): Index[] {
  const { catalog } = scope.analysis;
  const elements = bodiesOf(infer.indexElems, 'IndexElem').map((element) => {
    if (element.ordering !== 'SORTBY_DEFAULT' || element.nulls_ordering !== 'SORTBY_NULLS_DEFAULT') {
      throw new SqlError('invalid_column_reference', 'an ordering is not allowed in ON CONFLICT clause');
    }
    if (element.opclass) throw unsupported('an operator class in ON CONFLICT');
    const node = element.expr ?? { ColumnRef: { fields: [{ String: { sval: element.name } }] } };
    const expression = scope.within('index expressions', () => analyzeExpression(node, scope));
    const collation = element.collation && resolveCollation(scope.analysis, element.collation);
    return (key: IndexKey): boolean =>
      sameExpression(indexKeyExpression(catalog, key, source), expression) &&
      (!collation || collation === key.collation);
  });
  const given = conjunctsOf(analyzeCondition(infer.whereClause, scope, 'index predicates', 'WHERE'));
  const isGiven = (condition: Expression): boolean => given.some((each) => sameExpression(each, condition));
  return relation.indexes.filter(({ unique, valid, columns, keyCount, predicate }) => {
    if (!valid) return false;
    const keys = columns.slice(0, keyCount);
    return (
      unique &&
      keys.every((key) => elements.some((matches) => matches(key))) &&
      elements.every((matches) => keys.some(matches)) &&
      (predicate === undefined || conjunctsOf(loadOverSource(catalog, predicate, source)).every(isGiven))
    );
  });
}

function arbitersOf({ infer, action }: Syntax.OnConflictClause, target: RelationRange, scope: Scope): readonly Index[] {
  const { indexes, checks, name } = target.relation;
  if (!infer) {
    if (action === 'ONCONFLICT_NOTHING') return indexes.filter(({ unique, exclusions }) => unique || exclusions);
    throw new SqlError('syntax_error', 'ON CONFLICT DO UPDATE requires inference specification or constraint name');
  }
  const { conname } = infer;
  const found = conname
    ? indexes.filter(({ constraint }) => constraint === conname)
    : inferredIndexes(infer, target, scope);
  if (action !== 'ONCONFLICT_NOTHING' && found.some(({ exclusions }) => exclusions)) {
    throw new SqlError('wrong_object_type', 'ON CONFLICT DO UPDATE not supported with exclusion constraints');
  }
  if (found.length > 0) return found;
  if (!conname) {
    throw new SqlError(
      'invalid_column_reference',
      'there is no unique or exclusion constraint matching the ON CONFLICT specification',
    );
  }
  if (checks.some((check) => check.name === conname)) {
    throw new SqlError('wrong_object_type', 'constraint in ON CONFLICT clause has no associated index');
  }
  throw new SqlError('undefined_object', `constraint "${conname}" for table "${name}" does not exist`);
}

export function analyzeOnConflict(
  clause: Syntax.OnConflictClause,
  target: RelationRange,
  scope: Scope,
): ConflictClause {
  const table = seenThrough(scope, target);
  const arbiters = scope.seeing([table], () => arbitersOf(clause, table, scope)).map(({ oid, deferral }) => {
    if (!deferral) return oid;
    throw new SqlError(
      'object_not_in_prerequisite_state',
      'ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters',
    );
  });
  const { source: excluded, ...proposed } = relationRange(scope, target.relation, { aliasname: 'excluded' });
  if (clause.action === 'ONCONFLICT_NOTHING')
    return { arbiters, anyIndex: !clause.infer, excluded, action: { command: 'nothing', assignments: [] } };
  // The proposed row is stored nowhere, so it has no system columns.
  const range = { ...proposed, source: excluded, relation: { ...target.relation, kind: 'view' as const } };
  return scope.seeing([target, range], () => {
    const assignments = analyzeSetClause(clause.targetList, target, scope);
    const condition = analyzeCondition(clause.whereClause, scope, 'WHERE');
    return { arbiters, excluded, action: { command: 'update', assignments, condition } };
  });
}
