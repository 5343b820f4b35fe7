/** `name(arguments)`, which may be a function, an aggregate, a window function, a cast or a row's field. */
import { SqlError } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import { coerce, findCastMethod } from '../coercion/coerce.ts';
import { mergeCollations } from '../coercion/collations.ts';
import type { Scope } from '../scope/scope.ts';
import { formatName, qualifiedName } from '../syntax/names.ts';
import { bodiesOf, bodyOf, type Syntax } from '../syntax/parse.ts';
import type { Call, Expression } from '../trees/expression.ts';
import { analyzeAggregateCall } from './aggregates.ts';
import { analyzeExpression } from './analyze-expression.ts';
import { trySelectField } from './indirection.ts';
import {
  bindArguments,
  type CallShape,
  type Match,
  matchRoutines,
  noSingleMatch,
  signatureText,
} from './routine-lookup.ts';
import { analyzeWindowCall } from './window-calls.ts';

const MAX_ARGUMENTS = 100;

export function shapeOf(node: Syntax.FuncCall, scope: Scope): CallShape {
  const argumentNames: string[] = [];
  const aggregated = node.agg_within_group ? bodiesOf(node.agg_order, 'SortBy').map((key) => key.node!) : [];
  const args = [...(node.args ?? []), ...aggregated].map((argument) => {
    const named = bodyOf(argument, 'NamedArgExpr');
    if (!named && argumentNames.length > 0) {
      throw new SqlError('syntax_error', 'positional argument cannot follow named argument');
    }
    if (named && argumentNames.includes(named.name!)) {
      throw new SqlError('syntax_error', `argument name "${named.name}" used more than once`);
    }
    if (named) argumentNames.push(named.name!);
    return analyzeExpression(named?.arg ?? argument, scope);
  });
  if (args.length > MAX_ARGUMENTS) {
    throw new SqlError('too_many_arguments', `cannot pass more than ${MAX_ARGUMENTS} arguments to a function`);
  }
  return { name: qualifiedName(node.funcname), args, argumentNames, spread: node.func_variadic };
}

/** `int4('1')` is a cast where no function does it. */
function tryCastNotation({ analysis }: Scope, { name, args }: CallShape): Expression | undefined {
  const type = args.length === 1 ? analysis.catalog.findType(name) : undefined;
  if (!type || type.kind === 'composite') return undefined;
  const value = args[0]!;
  const method =
    value.type === TypeOid.unknown ? 'relabel' : findCastMethod(analysis, value.type, type.oid, 'explicit');
  const isRow = value.type === TypeOid.record || analysis.typeOf(value).kind === 'composite';
  if (method === undefined || (method === 'text' && isRow)) return undefined;
  return coerce(analysis, value, type.oid, NO_TYPMOD, 'explicit');
}

export function invoke(scope: Scope, shape: CallShape, found: Match): Call {
  const { routine } = found;
  const { typed, args, spread } = bindArguments(scope.analysis, shape, found);
  if (routine.kind === 'function' && routine.returnsSet) scope.admitSetReturningCall();
  const inputCollation = mergeCollations(scope.analysis, args).collation;
  return { kind: 'call', ...typed, args, routine: routine.oid, inputCollation, ...(spread && { spread }) };
}

function spellingOf(
  node: Syntax.FuncCall,
  { argumentNames = [] }: CallShape,
  { routine, positions }: Match,
): Pick<Call, 'written'> {
  const keywords = node.funcformat === 'COERCE_SQL_SYNTAX';
  if (argumentNames.length === 0 && positions.length >= routine.argumentTypes.length)
    return keywords ? { written: { keywords } } : {};
  const firstNamed = positions.length - argumentNames.length;
  const given = positions.map((position, index) => ({ position, name: argumentNames[index - firstNamed] }));
  return { written: { given, ...(keywords && { keywords }) } };
}

function aggregateSyntaxOf(node: Syntax.FuncCall, name: string): string | undefined {
  if (node.agg_star) return `${name}(*)`;
  if (node.agg_distinct) return 'DISTINCT';
  if (node.agg_order) return node.agg_within_group ? 'WITHIN GROUP' : 'ORDER BY';
  return node.agg_filter && 'FILTER';
}

/** JDBC lists a routine's outputs among its arguments, as parameters of the type `void`. */
export function placeOfOutput(argument: Syntax.Node, { analysis }: Scope): number | undefined {
  const index = (bodyOf(argument, 'ParamRef')?.number ?? 0) - 1;
  return !analysis.options.variables && analysis.parameterTypes[index] === TypeOid.void ? index : undefined;
}

export function analyzeFunctionCall(node: Syntax.FuncCall, scope: Scope): Expression {
  const shape = shapeOf(
    { ...node, args: node.args?.filter((each) => placeOfOutput(each, scope) === undefined) },
    scope,
  );
  const name = formatName(shape.name);
  const aggregateSyntax = aggregateSyntaxOf(node, name);
  const matches = matchRoutines(scope.analysis, shape);
  const found = matches.length === 1 ? matches[0] : undefined;
  if (!aggregateSyntax && !node.over && shape.args.length === 1 && found?.argumentTypes[0] !== shape.args[0]!.type) {
    const other = tryCastNotation(scope, shape) ?? (found ? undefined : trySelectField(shape.args[0]!, name, scope));
    if (other) return other;
  }
  if (!found) throw noSingleMatch(scope.analysis, shape, matches.length);

  if (found.routine.kind === 'function' && found.routine.procedure) {
    throw new SqlError('wrong_object_type', `${signatureText(scope.analysis, shape)} is a procedure`, {
      hint: 'To call a procedure, use CALL.',
    });
  }
  const call = { ...invoke(scope, shape, found), ...spellingOf(node, shape, found) };
  const { routine } = found;
  if (routine.kind !== 'function') {
    return routine.kind === 'window' || node.over
      ? analyzeWindowCall(node, call, routine, scope)
      : analyzeAggregateCall(node, call, routine, scope);
  }
  if (aggregateSyntax) {
    throw new SqlError('wrong_object_type', `${aggregateSyntax} specified, but ${name} is not an aggregate function`);
  }
  if (!node.over) return call;
  throw new SqlError(
    'wrong_object_type',
    `OVER specified, but ${name} is not a window function nor an aggregate function`,
  );
}

/** `value.name` can mean `name(value)`. */
export function tryFunctionalNotation(scope: Scope, name: string, value: Expression): Expression | undefined {
  const shape = { name: { name }, args: [value] };
  try {
    const [found, another] = matchRoutines(scope.analysis, shape);
    return found?.routine.kind === 'function' && !another ? invoke(scope, shape, found) : undefined;
  } catch (error) {
    // A misspelt column should be reported as such, even if it shares its name with a function that is not built.
    if (error instanceof SqlError && error.condition === 'feature_not_supported') return undefined;
    throw error;
  }
}

export function callBuiltin(scope: Scope, name: string, args: readonly Expression[]): Call {
  const shape = { name: { schema: 'pg_catalog', name }, args };
  const matches = matchRoutines(scope.analysis, shape);
  if (matches.length !== 1) throw noSingleMatch(scope.analysis, shape, matches.length);
  return invoke(scope, shape, matches[0]!);
}
