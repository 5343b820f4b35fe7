/** Constant folding, and putting conditions into the shapes that the rest of the planner looks for. */
import {
  allOf,
  anyOf,
  BOOLEAN,
  type Call,
  type Case,
  conjunctsOf,
  constant,
  type Constant,
  type Expression,
  mapChildren,
  not,
  ownVolatility,
  sameExpression,
} from '@quintet/analyzer';
import type { Comparison, Value } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { callSiteOf, gatheredFrom } from '../plans/call-site.ts';
import { comparisonOf, withComparison } from './comparisons.ts';
import { alignDateComparison } from './mixed-dates.ts';

const NEGATIONS: Readonly<Record<Comparison, Comparison>> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '>=': '<',
  '>': '<=',
  '<=': '>',
};

function isConstant(node: Expression): node is Constant {
  return node.kind === 'constant';
}

function is(node: Expression, value: Value): boolean {
  return isConstant(node) && node.value === value;
}

function foldCall(planning: Planning, call: Call): Expression {
  const { catalog, environment } = planning.context;
  const routine = catalog.routine(call.routine);
  if (routine.kind !== 'function' || routine.returnsSet) return call;
  if (routine.strict && call.args.some((argument) => is(argument, null))) return constant(call, null);
  if (routine.volatility !== 'immutable' || routine.suspends || !call.args.every(isConstant)) return call;
  catalog.rights.requireExecute(routine);
  const values: unknown[] = call.args.map(({ value }) => value);
  const gathered = gatheredFrom(routine);
  if (gathered !== undefined) values.push(values.splice(gathered));
  const implementation = routine.bind(callSiteOf(catalog, call, call.args)) as (...args: unknown[]) => Value;
  return constant(call, implementation(...values, environment));
}

/** `(a AND b) OR (a AND c)` becomes `a AND (b OR c)`, which lets `a` drive a join or an index. */
function factorOut(alternatives: readonly Expression[]): Expression {
  const lists = alternatives.map(conjunctsOf);
  const among = (list: readonly Expression[], wanted: Expression): boolean =>
    list.some((each) => sameExpression(each, wanted));
  const shared = (lists[0] ?? []).filter((condition) => lists.every((list) => among(list, condition)));
  if (shared.length === 0) return anyOf(alternatives);
  const rests = lists.map((list) => list.filter((condition) => !among(shared, condition)));
  return allOf(rests.some((rest) => rest.length === 0) ? shared : [...shared, anyOf(rests.map(allOf))]);
}

/** Operands after one that decides the result are not even folded, as they would not be evaluated. */
function simplifyLogic(planning: Planning, kind: 'and' | 'or', args: readonly Expression[]): Expression {
  const decisive = kind === 'or';
  const kept: Expression[] = [];
  for (const argument of args) {
    const operand = simplify(planning, argument);
    if (is(operand, decisive)) return operand;
    if (operand.kind === kind) kept.push(...operand.args);
    else if (!is(operand, !decisive)) kept.push(operand);
  }
  if (kept.length > 0 && kept.every(isConstant)) return constant(BOOLEAN, null);
  return kind === 'and' ? allOf(kept) : factorOut(kept);
}

function negate(planning: Planning, node: Expression): Expression {
  if (isConstant(node)) return constant(BOOLEAN, node.value === null ? null : !node.value);
  if (node.kind === 'not') return node.args[0]!;
  if (node.kind === 'and' || node.kind === 'or') {
    return (node.kind === 'and' ? anyOf : allOf)(node.args.map((argument) => negate(planning, argument)));
  }
  if (node.kind === 'boolean-test' || (node.kind === 'null-test' && !node.fieldwise))
    return { ...node, negated: !node.negated };
  const comparison = node.kind === 'call' && comparisonOf(planning, node);
  return (comparison && withComparison(planning, node, NEGATIONS[comparison])) || not(node);
}

function simplifyCase(planning: Planning, node: Case): Expression {
  let subject = node.hasSubject ? simplify(planning, node.args[0]!) : undefined;
  const fixed = subject && isConstant(subject) ? subject : undefined;
  if (fixed) subject = undefined;
  const fill = (part: Expression): Expression =>
    part.kind === 'placeholder'
      ? fixed!
      : part.args.length === 0
        ? part
        : { ...part, args: [fill(part.args[0]!), ...part.args.slice(1)] };
  const branches: Expression[] = [];
  let otherwise = node.args.at(-1)!;
  for (let index = Number(node.hasSubject); index < node.args.length - 1; index += 2) {
    const condition = simplify(planning, fixed ? fill(node.args[index]!) : node.args[index]!);
    if (is(condition, true)) {
      otherwise = node.args[index + 1]!;
      break;
    }
    if (!isConstant(condition)) branches.push(condition, simplify(planning, node.args[index + 1]!));
  }
  otherwise = simplify(planning, otherwise);
  if (branches.length === 0) return retyped(otherwise, node);
  return { ...node, hasSubject: subject !== undefined, args: [...(subject ? [subject] : []), ...branches, otherwise] };
}

function simplifyCoalesce(planning: Planning, node: Expression): Expression {
  const args: Expression[] = [];
  for (const argument of node.args) {
    const value = simplify(planning, argument);
    if (!is(value, null)) args.push(value);
    if (isConstant(value) && value.value !== null) break;
  }
  return args.length > 1 ? { ...node, args } : retyped(args[0] ?? constant(node, null), node);
}

/** A part that stands in for the whole keeps the whole's collation, by which it is sorted. */
function retyped(part: Expression, { collation }: Expression): Expression {
  if (part.collation === collation || isConstant(part)) return { ...part, collation };
  return {
    kind: 'conversion',
    type: part.type,
    typmod: part.typmod,
    collation,
    args: [part],
    method: 'collate',
    cast: 'implicit',
  };
}

/** It does not look into subqueries, which are simplified when they are planned. */
export function simplify(planning: Planning, node: Expression): Expression {
  const { context } = planning;
  switch (node.kind) {
    case 'constant':
    case 'column':
    case 'placeholder':
      return node;
    case 'parameter':
      return context.parameterValues ? constant(node, context.parameterValues[node.index]!) : node;
    case 'and':
    case 'or':
      return simplifyLogic(planning, node.kind, node.args);
    case 'not':
      return negate(planning, simplify(planning, node.args[0]!));
    case 'case':
      return simplifyCase(planning, node);
    case 'coalesce':
      return simplifyCoalesce(planning, node);
  }
  const mapped = mapChildren(node, (child) => simplify(planning, child));
  if (mapped.kind === 'call') return foldCall(planning, alignDateComparison(planning, mapped));
  const [first] = mapped.args;
  if (mapped.kind === 'field' && first!.kind === 'row' && mapped.args.length === 1) return first!.args[mapped.index]!;
  if (['subquery', 'aggregate', 'window', 'grouping'].includes(mapped.kind) || !mapped.args.every(isConstant))
    return mapped;
  if (mapped.kind === 'conversion' && (mapped.method === 'relabel' || mapped.method === 'collate')) {
    return constant(mapped, (first as Constant).value);
  }
  // A row stays a constructor, and a domain's checks may depend on more than the value.
  if (mapped.kind === 'row' || (mapped.kind === 'conversion' && mapped.method === 'domain')) return mapped;
  return ownVolatility(context.catalog, mapped) === 'immutable' ? constant(mapped, context.evaluate(mapped)) : mapped;
}
