/** Aggregate calls. One belongs to the innermost query whose columns it uses, which need not be the one it stands in. */
import { SqlError } from '@quintet/runtime';
import { type AggregateDeclaration, TypeOid } from '@quintet/types';
import { resolveUnknown } from '../coercion/coerce.ts';
import { unify } from '../coercion/common-type.ts';
import { requireOrdering } from '../coercion/comparability.ts';
import { sortKey } from '../queries/ordering.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import { plainType } from '../trees/build.ts';
import type { AggregateCall, Call, Expression, SortKey } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import { contains, freeColumns, sameExpression, walk } from '../trees/traversal.ts';
import { analyzeCondition, analyzeExpression, analyzeExpressions } from './analyze-expression.ts';

const MAX_GROUPING_ARGUMENTS = 31;

function ownerOf(scope: Scope, inputs: readonly Expression[]): Scope {
  const owner = scope.innermostOwner(inputs.flatMap((input) => [...freeColumns(input)])) ?? scope;
  for (const input of inputs) {
    walk(input, {
      expression: (node) => {
        if ('owner' in node && node.owner === owner.id) {
          throw new SqlError('grouping_error', 'aggregate function calls cannot be nested');
        }
      },
    });
    if (contains(input, ({ kind }) => kind === 'window')) {
      throw new SqlError('grouping_error', 'aggregate function calls cannot contain window function calls');
    }
    if (returnsSet(scope.analysis.catalog, input)) {
      throw new SqlError(
        'feature_not_supported',
        'aggregate function calls cannot contain set-returning function calls',
      );
    }
  }
  return owner;
}

function isArgument(argument: Expression, key: Expression): boolean {
  return (
    sameExpression(argument, key) ||
    ('cast' in argument && argument.cast === 'implicit' && isArgument(argument.args[0]!, key))
  );
}

export function checkAggregateSyntax(node: Syntax.FuncCall, call: Call, routine: AggregateDeclaration): void {
  const { name } = routine;
  const refuse = (message: string): never => {
    throw new SqlError('wrong_object_type', message);
  };
  const orderedSet = routine.directArguments !== undefined || routine.hypothetical === true;
  if (orderedSet && !node.agg_within_group) refuse(`WITHIN GROUP is required for ordered-set aggregate ${name}`);
  if (!orderedSet && node.agg_within_group) {
    refuse(`${name} is not an ordered-set aggregate, so it cannot have WITHIN GROUP`);
  }
  if (orderedSet && node.over) {
    throw new SqlError('feature_not_supported', `OVER is not supported for ordered-set aggregate ${name}`);
  }
  if (call.args.length === 0 && !node.agg_star) {
    refuse(`${name}(*) must be used to call a parameterless aggregate function`);
  }
}

function splitWithinGroup(
  keys: readonly Syntax.SortBy[],
  call: Call,
  routine: AggregateDeclaration,
  scope: Scope,
): { args: Expression[]; orderBy: SortKey[] } {
  const args = call.args.slice(0, -keys.length);
  const aggregated = call.args.slice(-keys.length);
  if (args.length !== (routine.hypothetical ? keys.length : routine.directArguments)) {
    const types = call.args.map(({ type }) => scope.analysis.typeName(type)).join(', ');
    throw new SqlError('undefined_function', `function ${routine.name}(${types}) does not exist`);
  }
  for (let index = 0; routine.hypothetical && index < keys.length; index++) {
    const { values } = unify(scope.analysis, [aggregated[index]!, args[index]!], 'WITHIN GROUP');
    [aggregated[index], args[index]] = values as [Expression, Expression];
  }
  return { args, orderBy: keys.map((key, index) => sortKey(key, aggregated[index]!, scope)) };
}

export function analyzeAggregateCall(
  node: Syntax.FuncCall,
  call: Call,
  routine: AggregateDeclaration,
  scope: Scope,
): AggregateCall {
  checkAggregateSyntax(node, call, routine);
  const keys = bodiesOf(node.agg_order, 'SortBy');
  const { agg_within_group: withinGroup = false, agg_distinct: distinct = false } = node;
  const { args, orderBy } = withinGroup
    ? splitWithinGroup(keys, call, routine, scope)
    : {
        args: distinct ? call.args.map((argument) => resolveUnknown(scope.analysis, argument)) : call.args,
        orderBy: keys.map((key) => sortKey(key, analyzeExpression(key.node!, scope), scope)),
      };
  if (distinct) {
    for (const argument of args) requireOrdering(scope.analysis, argument);
    if (!orderBy.every(({ expression }) => args.some((argument) => isArgument(argument, expression)))) {
      throw new SqlError(
        'invalid_column_reference',
        'in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list',
      );
    }
  }
  const filter = analyzeCondition(node.agg_filter, scope, 'FILTER');
  const inputs = [
    ...(withinGroup ? [] : args),
    ...orderBy.map(({ expression }) => expression),
    ...(filter ? [filter] : []),
  ];
  const owner = ownerOf(scope, inputs);
  if (withinGroup && args.length > 0 && ownerOf(owner, args).level > owner.level) {
    throw new SqlError(
      'grouping_error',
      'outer-level aggregate cannot contain a lower-level variable in its direct arguments',
    );
  }
  owner.admitAggregate('aggregate functions');
  return { ...call, kind: 'aggregate', args, owner: owner.id, orderBy, withinGroup, distinct, filter };
}

export function analyzeGroupingCall(node: Syntax.GroupingFunc, scope: Scope): Expression {
  const args = analyzeExpressions(node.args, scope);
  if (args.length > MAX_GROUPING_ARGUMENTS) {
    throw new SqlError('too_many_arguments', `GROUPING must have fewer than ${MAX_GROUPING_ARGUMENTS + 1} arguments`);
  }
  const owner = ownerOf(scope, args);
  owner.admitAggregate('grouping operations');
  return { kind: 'grouping', ...plainType(TypeOid.int4), args, owner: owner.id };
}
