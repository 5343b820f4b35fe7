/** The expressions of PL/pgSQL, which are queries without the word SELECT, and its forgiving conversions. */
import type { Catalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { type DataType, NO_TYPMOD, TypeOid } from '@quintet/types';
import { coerce, resolveUnknown, tryCoerce } from '../coercion/coerce.ts';
import { indirectionSteps } from '../expressions/indirection.ts';
import { assignInto } from '../modify/assignments.ts';
import { analyzeSelect } from '../queries/select.ts';
import { Analysis, type AnalysisContext } from '../scope/analysis.ts';
import { Scope } from '../scope/scope.ts';
import type { AnalyzedStatement } from '../statements.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import { plainType, simpleSelect, typedAs, typeOf } from '../trees/build.ts';
import type { Expression, Typed } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import type { Query } from '../trees/query.ts';
import { parameterOf, type Variables } from './variables.ts';

/** A type to convert to, or the place inside a variable where the value goes. */
export type FormulaGoal =
  | { readonly wanted: Typed }
  | { readonly whole: Expression; readonly indirection: readonly Syntax.Node[]; readonly name: string };

/** An assignment's cast if there is one, and otherwise through the text forms. */
function coerceLoosely(analysis: Analysis, value: Expression, { type, typmod }: Typed): Expression {
  const direct = value.type !== TypeOid.record && tryCoerce(analysis, value, type, typmod, 'assignment');
  if (direct) return direct;
  const asText = (each: Expression): Expression => ({
    kind: 'conversion',
    ...plainType(TypeOid.unknown),
    args: [each],
    method: 'text',
    cast: 'implicit',
  });
  const isKnownRow = value.fields && analysis.catalog.type(type).kind === 'composite';
  return coerce(analysis, isKnownRow ? value : asText(value), type, typmod, 'assignment');
}

/** Whether it is only a list of expressions, which give one row. */
export function isBareSelect(catalog: Catalog, query: Query): boolean {
  if (query.kind !== 'select' || query.from.length + query.ctes.length + query.windows.length > 0) return false;
  if (query.where || query.grouping || query.limit || query.offset || query.targets.length > query.width) return false;
  return !query.targets.some(({ expression }) => returnsSet(catalog, expression));
}

/** Gives a query with one target and nothing else. */
export function analyzeFormula(
  context: AnalysisContext,
  node: Syntax.Node,
  variables: Variables,
  goal?: FormulaGoal,
): AnalyzedStatement {
  const analysis = new Analysis(context, { variables });
  const scope = new Scope(analysis);
  const inner = analyzeSelect(bodyOf(node, 'SelectStmt')!, scope.child());
  if (inner.width !== 1) throw new SqlError('syntax_error', `query returned ${inner.width} columns`);
  const first = inner.targets[0]!.expression;
  const value: Expression = isBareSelect(context.catalog, inner)
    ? first
    : { kind: 'subquery', ...typeOf(first), args: [], form: 'scalar', query: inner };
  const convert = (each: Expression, wanted: Typed): Expression => coerceLoosely(analysis, each, wanted);
  const expression = scope.within('SELECT', () => {
    if (!goal) return resolveUnknown(analysis, value);
    if ('wanted' in goal) return convert(value, goal.wanted);
    return assignInto(goal.whole, indirectionSteps(goal.indirection), value, goal.name, scope, convert);
  });
  const query = simpleSelect(scope.id, [], [{ name: 'value', expression }]);
  return { query, parameterTypes: [], lastId: analysis.lastId, timeBound: analysis.timeBound };
}

/** Converts the first parameter. */
export function analyzeLooseCast(
  context: AnalysisContext,
  from: DataType,
  to: DataType,
  typmod = NO_TYPMOD,
): Expression {
  // A literal in a row has no type yet. As a parameter it would be taken for one whose type is to be inferred.
  const source = from.oid === TypeOid.unknown ? context.catalog.type(TypeOid.text) : from;
  return coerceLoosely(new Analysis(context), parameterOf(typedAs(source), 0), typedAs(to, typmod));
}
