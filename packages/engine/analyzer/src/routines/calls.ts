/** Calls that are not part of a query: the CALL statement, and those that an aggregate makes of its functions. */
import type { QualifiedName } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { type DataType, type Routine, TypeOid } from '@quintet/types';
import { findCastMethod } from '../coercion/coerce.ts';
import { bindPolymorphic, concreteType, isPolymorphic } from '../coercion/polymorphism.ts';
import { invoke, placeOfOutput, shapeOf } from '../expressions/function-calls.ts';
import { matchRoutines, noSingleMatch, signatureText } from '../expressions/routine-lookup.ts';
import { Analysis, type AnalysisContext, type AnalysisOptions } from '../scope/analysis.ts';
import { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import { plainType, typedAs } from '../trees/build.ts';
import type { Call, Typed } from '../trees/expression.ts';
import { parameterOf } from './variables.ts';

export function analyzeCall(
  context: AnalysisContext,
  { funccall }: Syntax.CallStmt,
  options?: AnalysisOptions,
): { call: Call; parameterTypes: readonly Oid[] } {
  const analysis = new Analysis(context, options);
  const scope = new Scope(analysis);
  scope.clause = 'CALL arguments';
  // A procedure does take an argument for each output.
  for (const index of (funccall!.args ?? []).flatMap((each) => placeOfOutput(each, scope) ?? []))
    analysis.parameterTypes[index] = TypeOid.unknown;
  const shape = shapeOf(funccall!, scope);
  const [found, ...others] = matchRoutines(analysis, shape);
  if (!found || others.length > 0) throw noSingleMatch(analysis, shape, found ? 2 : 0, 'procedure');
  if (found.routine.kind !== 'function' || !found.routine.procedure) {
    throw new SqlError('wrong_object_type', `${signatureText(analysis, shape)} is not a procedure`, {
      hint: 'To call a function, use SELECT.',
    });
  }
  return { call: invoke(scope, shape, found), parameterTypes: analysis.parameterTypes };
}

/** A call of `routine` with the parameters as its arguments. */
export function callOverParameters(context: AnalysisContext, routine: Routine, types: readonly Typed[]): Call {
  const shape = { name: { name: routine.name }, args: types.map(parameterOf) };
  const match = { routine, positions: [...types.keys()], gathers: false, argumentTypes: routine.argumentTypes };
  return invoke(new Scope(new Analysis(context)), shape, match);
}

/** What `wanted` stand for, where arguments that are `declared` have the types `actual`. */
export function resolvePolymorphic(
  context: AnalysisContext,
  declared: readonly Oid[],
  actual: readonly Oid[],
  wanted: readonly Oid[],
): DataType[] {
  const analysis = new Analysis(context);
  const binding = wanted.some(isPolymorphic) ? bindPolymorphic(analysis, actual, declared) : undefined;
  return wanted.map((type) => context.catalog.type(binding ? concreteType(analysis, type, binding) : type));
}

/** Whether a value of one type can stand for one of the other as it is. */
export function isBinaryCoercible(context: AnalysisContext, from: Oid, to: Oid): boolean {
  const analysis = new Analysis(context);
  if (from === to || to === TypeOid.any) return true;
  if (isPolymorphic(to)) return bindPolymorphic(analysis, [from], [to]) !== undefined;
  if (to === TypeOid.record) return context.catalog.type(from).kind === 'composite';
  return !context.catalog.type(to).domain && findCastMethod(analysis, from, to, 'implicit') === 'relabel';
}

/** The function that takes these types, which may be polymorphic themselves, and the type that it then gives. */
export function findSupportFunction(
  context: AnalysisContext,
  name: QualifiedName,
  types: readonly Oid[],
): { routine: Routine; resultType: Oid } {
  const analysis = new Analysis(context);
  const shape = { name, args: types.map((type, index) => parameterOf(plainType(type), index)), spread: true };
  const matches = matchRoutines(analysis, shape).filter(({ routine }) => routine.argumentTypes.length === types.length);
  const routine = matches[0]?.routine;
  if (matches.length !== 1 || routine?.kind !== 'function' || routine.procedure)
    throw noSingleMatch(analysis, shape, 0);
  const refuse = (why: string): SqlError =>
    new SqlError('datatype_mismatch', `function ${signatureText(analysis, shape)} ${why}`);
  if (routine.returnsSet) throw refuse('returns a set');
  if (
    !types.every(
      (type, index) => isPolymorphic(type) || isBinaryCoercible(context, type, routine.argumentTypes[index]!),
    )
  ) {
    throw refuse('requires run-time type coercion');
  }
  const declared = routine.argumentTypes;
  const settled = types.some(isPolymorphic) ? [] : resolvePolymorphic(context, declared, types, declared);
  if (settled.some(({ oid }, index) => !isBinaryCoercible(context, types[index]!, oid)))
    throw refuse('requires run-time type coercion');
  if (!isPolymorphic(routine.resultType) || types.some(isPolymorphic))
    return { routine, resultType: routine.resultType };
  const typed = types.map((type) => typedAs(context.catalog.type(type)));
  return { routine, resultType: callOverParameters(context, routine, typed).type };
}
