import { isDeepStrictEqual } from 'node:util';
import { SqlError } from '@quintet/runtime';
import type { AggregateDeclaration, WindowFunctionDeclaration } from '@quintet/types';
import { resolveWindow, spellingOf } from '../queries/windows.ts';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import type { Call, WindowCall } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import { contains } from '../trees/traversal.ts';
import { checkAggregateSyntax } from './aggregates.ts';
import { analyzeCondition } from './analyze-expression.ts';

export function analyzeWindowCall(
  node: Syntax.FuncCall,
  call: Call,
  routine: AggregateDeclaration | WindowFunctionDeclaration,
  scope: Scope,
): WindowCall {
  const refuse = (message: string): never => {
    throw new SqlError('feature_not_supported', message);
  };
  if (!node.over) throw new SqlError('wrong_object_type', `window function ${routine.name} requires an OVER clause`);
  if (routine.kind === 'aggregate') checkAggregateSyntax(node, call, routine);
  else if (node.agg_within_group) {
    throw new SqlError('wrong_object_type', `window function ${routine.name} cannot have WITHIN GROUP`);
  } else if (node.agg_filter) refuse('FILTER is not implemented for non-aggregate window functions');
  if (node.agg_distinct) refuse('DISTINCT is not implemented for window functions');
  if (node.agg_order) refuse('aggregate ORDER BY is not implemented for window functions');
  if (returnsSet(scope.analysis.catalog, call))
    refuse('window function calls cannot contain set-returning function calls');
  if (contains(call, ({ kind }) => kind === 'window')) {
    throw new SqlError('windowing_error', 'window function calls cannot be nested');
  }
  scope.admitWindowCall();

  const definition = resolveWindow(node.over, scope);
  let window = scope.windows.findIndex((known) => isDeepStrictEqual(known, definition));
  if (window < 0) window = scope.windows.push(definition) - 1;
  const written = { ...call.written, over: spellingOf(node.over) };
  return { ...call, kind: 'window', window, written, filter: analyzeCondition(node.agg_filter, scope, 'FILTER') };
}
