/** Matching a call's arguments to a routine's: by position or name, with defaults, and with a variadic tail. */
import type { QualifiedName } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { type Routine, TypeOid } from '@quintet/types';
import { coerce } from '../coercion/coerce.ts';
import { resultOf } from '../coercion/collations.ts';
import { type Candidate, selectOverloads } from '../coercion/overloads.ts';
import { bindPolymorphic, concreteType } from '../coercion/polymorphism.ts';
import { arrayTypeOf } from '../coercion/type-names.ts';
import type { Analysis } from '../scope/analysis.ts';
import { formatName } from '../syntax/names.ts';
import { constant, plainType, typedAs } from '../trees/build.ts';
import type { Expression, Typed } from '../trees/expression.ts';
import { loadTree } from '../trees/stored-tree.ts';

export interface CallShape {
  readonly name: QualifiedName;
  readonly args: readonly Expression[];
  /** Of the last arguments. */
  readonly argumentNames?: readonly string[];
  /** The last argument was marked VARIADIC. */
  readonly spread?: boolean;
}

export interface Match extends Candidate {
  readonly routine: Routine;
  /** The declared position of each argument. */
  readonly positions: readonly number[];
  /** The last arguments are the variadic one's elements. */
  readonly gathers: boolean;
}

function variadicElement(analysis: Analysis, type: Oid): Oid {
  if (type === TypeOid.anyarray) return TypeOid.anyelement;
  if (type === TypeOid.anycompatiblearray) return TypeOid.anycompatible;
  return analysis.catalog.type(type).element?.oid ?? type;
}

function match(
  analysis: Analysis,
  routine: Routine,
  { args, argumentNames = [], spread }: CallShape,
): Match | undefined {
  const declared = routine.argumentTypes;
  const last = declared.length - 1;
  if (routine.variadic && !spread && args.length > last && argumentNames.length === 0) {
    const positions = args.map((_, index) => Math.min(index, last));
    const element = variadicElement(analysis, declared[last]!);
    return {
      routine,
      positions,
      gathers: true,
      argumentTypes: positions.map((at) => (at < last ? declared[at]! : element)),
    };
  }
  const positional = args.length - argumentNames.length;
  const named = argumentNames.map((name) => routine.argumentNames?.indexOf(name) ?? -1);
  if (args.length > declared.length || named.some((position) => position < positional)) return undefined;
  const positions = [...Array(positional).keys(), ...named];
  const required = declared.length - ((routine.defaults ?? routine.defaultTrees)?.length ?? 0);
  if (positions.filter((position) => position < required).length < required) return undefined;
  return { routine, positions, gathers: false, argumentTypes: positions.map((position) => declared[position]!) };
}

/** Of two that take the same types, the first on the search path wins, and within a schema the one without a variadic tail. */
function hides(match: Match, other: Match, isEarlier: boolean): boolean {
  return match.routine.namespace === other.routine.namespace ? other.gathers && !match.gathers : isEarlier;
}

/** The best matches. */
export function matchRoutines(analysis: Analysis, call: CallShape): Match[] {
  const bySignature = new Map<string, Match[]>();
  for (const routine of analysis.catalog.findRoutines(call.name)) {
    const found = match(analysis, routine, call);
    if (!found) continue;
    const rivals = bySignature.get(found.argumentTypes.join()) ?? [];
    if (rivals.some((rival) => hides(rival, found, true))) continue;
    bySignature.set(found.argumentTypes.join(), [...rivals.filter((rival) => !hides(found, rival, false)), found]);
  }
  return selectOverloads(
    analysis,
    call.args.map(({ type }) => type),
    [...bySignature.values()].flat(),
  );
}

export function signatureText(analysis: Analysis, { name, args, argumentNames = [] }: CallShape): string {
  const types = args.map(({ type }, index) => {
    const label = argumentNames[index - args.length + argumentNames.length];
    return (label === undefined ? '' : `${label} => `) + analysis.typeName(type);
  });
  return `${formatName(name)}(${types.join(', ')})`;
}

export function noSingleMatch(analysis: Analysis, call: CallShape, count: number, noun = 'function'): SqlError {
  const signature = signatureText(analysis, call);
  if (count > 1) {
    return new SqlError('ambiguous_function', `${noun} ${signature} is not unique`, {
      hint: `Could not choose a best candidate ${noun}. You might need to add explicit type casts.`,
    });
  }
  return new SqlError('undefined_function', `${noun} ${signature} does not exist`, {
    hint: `No ${noun} matches the given name and argument types. You might need to add explicit type casts.`,
  });
}

export interface BoundCall {
  readonly typed: Typed;
  /** In declared order, converted, with defaults. A variadic tail is one array, unless its type is `"any"`. */
  readonly args: Expression[];
  readonly spread: boolean;
}

/** The defaults of a user's routine are arguments like the others, so they help to settle its polymorphic types. */
function withStoredDefaults({ catalog }: Analysis, call: CallShape, found: Match): [CallShape, Match] {
  const { argumentTypes, defaultTrees } = found.routine;
  const missing = defaultTrees
    ? [...argumentTypes.keys()].filter((position) => !found.positions.includes(position))
    : [];
  const defaults = missing.map((position) => loadTree(catalog, defaultTrees!.at(position - argumentTypes.length)!));
  const types = [...found.argumentTypes, ...missing.map((position) => argumentTypes[position]!)];
  return [
    { ...call, args: [...call.args, ...defaults] },
    { ...found, positions: [...found.positions, ...missing], argumentTypes: types },
  ];
}

export function bindArguments(analysis: Analysis, written: CallShape, found: Match): BoundCall {
  const [call, { routine, positions, argumentTypes, gathers }] = withStoredDefaults(analysis, written, found);
  const binding = bindPolymorphic(
    analysis,
    call.args.map(({ type }) => type),
    argumentTypes,
  );
  if (!binding)
    throw new SqlError('datatype_mismatch', 'the polymorphic arguments and their defaults are not all alike');
  const concrete = (type: Oid): Oid => concreteType(analysis, type, binding);
  const given = call.args.map((argument, index) => coerce(analysis, argument, concrete(argumentTypes[index]!)));
  const takesAny = routine.variadic && routine.argumentTypes.at(-1) === TypeOid.any;
  if (takesAny && call.spread && !analysis.typeOf(given.at(-1)!).element) {
    throw new SqlError('datatype_mismatch', 'VARIADIC argument must be an array');
  }

  const args = routine.argumentTypes.flatMap((type, position): Expression[] => {
    const values = given.filter((_, index) => positions[index] === position);
    if (values.length === 0) {
      const text = routine.defaults!.at(position - routine.argumentTypes.length) ?? null;
      return [coerce(analysis, constant(plainType(TypeOid.unknown), text), concrete(type))];
    }
    if (!gathers || takesAny || position < routine.argumentTypes.length - 1) return values;
    const array = arrayTypeOf(analysis.catalog, analysis.typeOf(values[0]!));
    return [{ kind: 'array', ...resultOf(analysis, array.oid, values), args: values, ofArrays: false }];
  });

  let typed = resultOf(analysis, concrete(routine.resultType), args);
  if (routine.kind === 'function' && routine.outColumns && typed.type === TypeOid.record) {
    const fields = routine.outColumns.map(({ name, type }) => ({
      name,
      ...typedAs(analysis.catalog.type(concrete(type))),
    }));
    typed = { ...typed, fields };
  }
  return { typed, args, spread: takesAny && call.spread === true };
}
