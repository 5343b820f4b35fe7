/** Finds the routine, operator, cast or trigger that a statement names. Such a name is more than a word. */
import {
  bodiesOf,
  bodyOf,
  formatName,
  itemsOf,
  nameFromParts,
  qualifiedName,
  resolveTypeName,
  stringsOf,
  type Syntax,
} from '@quintet/analyzer';
import { castName, type Definition, inputTypesOf, isRoutine, type RoutineDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { isUserOid, INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Routine } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';
import { triggerNamed } from '../triggers/alter-trigger.ts';

const ROUTINE_NOUNS: Readonly<Record<string, string>> = {
  OBJECT_FUNCTION: 'function',
  OBJECT_PROCEDURE: 'procedure',
  OBJECT_ROUTINE: 'routine',
  OBJECT_AGGREGATE: 'aggregate',
};

/** What IF EXISTS passes over. */
const ABSENCES = ['undefined_function', 'undefined_object', 'undefined_table', 'invalid_schema_name'];

export function isProgramType(type: Syntax.ObjectType): boolean {
  return type in ROUTINE_NOUNS || ['OBJECT_OPERATOR', 'OBJECT_CAST', 'OBJECT_TRIGGER'].includes(type);
}

function typesOf({ catalog }: SchemaChange, nodes: readonly Syntax.Node[] | undefined): Oid[] {
  return (nodes ?? []).flatMap((node) => ('TypeName' in node ? resolveTypeName(catalog, node.TypeName).type.oid : []));
}

function typeNames({ catalog }: SchemaChange, types: readonly Oid[]): string[] {
  return types.map((oid) => catalog.type(oid).displayName());
}

function kindOfRoutine(routine: Routine): string {
  return routine.kind === 'function' && routine.procedure
    ? 'procedure'
    : routine.kind === 'aggregate'
      ? 'aggregate'
      : 'function';
}

/** Built-in or not. `noun` is the kind that it must be. */
export function routineNamed(change: SchemaChange, syntax: Syntax.ObjectWithArgs, noun = 'function'): Routine {
  const name = qualifiedName(syntax.objname);
  const types = syntax.args_unspecified ? undefined : typesOf(change, syntax.objargs);
  const fits = (kind: string): boolean =>
    noun === 'routine' || kind === noun || (noun === 'function' && kind === 'aggregate');
  const inputs = (routine: Routine): readonly Oid[] => {
    const definition = change.objects.find(routine.oid);
    return isRoutine(definition) ? inputTypesOf(definition) : routine.argumentTypes;
  };
  // SQL's standard lists a procedure's outputs too, without saying which they are.
  const isUnmarked =
    noun !== 'function' &&
    bodiesOf(syntax.objfuncargs, 'FunctionParameter').every(({ mode }) => mode === 'FUNC_PARAM_DEFAULT');
  const matches = (routine: Routine): boolean =>
    types
      ? inputs(routine).join() === types.join() || (isUnmarked && routine.argumentTypes.join() === types.join())
      : fits(kindOfRoutine(routine));
  const candidates = change.catalog.findRoutines(name).filter(matches);
  const [found, ...others] = candidates.filter(
    (each) => each === candidates.find((first) => inputs(first).join() === inputs(each).join()),
  );
  const signature = `${formatName(name)}(${types && typeNames(change, types).join(', ')})`;
  const shown = noun === 'routine' ? 'function' : noun;
  if (!found)
    throw new SqlError(
      'undefined_function',
      types ? `${shown} ${signature} does not exist` : `could not find a ${shown} named "${formatName(name)}"`,
    );
  if (others.length > 0) {
    throw new SqlError('ambiguous_function', `${noun} name "${formatName(name)}" is not unique`, {
      hint: `Specify the argument list to select the ${noun} unambiguously.`,
    });
  }
  if (!fits(kindOfRoutine(found)))
    throw new SqlError('wrong_object_type', `${signature} is not ${noun === 'aggregate' ? 'an' : 'a'} ${noun}`);
  return found;
}

function operatorNamed(change: SchemaChange, { objname, objargs }: Syntax.ObjectWithArgs): Oid {
  const name = qualifiedName(objname);
  const types = typesOf(change, objargs);
  if (!bodyOf(objargs!.at(-1), 'TypeName')) throw new SqlError('syntax_error', 'postfix operators are not supported');
  const found = change.catalog.findOperators(name).find(({ argumentTypes }) => argumentTypes.join() === types.join());
  if (found) return found.oid;
  throw new SqlError(
    'undefined_function',
    `operator does not exist: ${typeNames(change, types).toSpliced(-1, 0, formatName(name)).join(' ')}`,
  );
}

function castNamed(change: SchemaChange, object: Syntax.Node): Oid {
  const [source, target] = typesOf(change, itemsOf(object)) as [Oid, Oid];
  if (change.catalog.findCast(source, target))
    return change.objects.named('cast', INVALID_OID, castName(source, target))?.oid ?? INVALID_OID;
  throw new SqlError(
    'undefined_object',
    `cast from type ${typeNames(change, [source, target]).join(' to type ')} does not exist`,
  );
}

function* lockTrigger(change: SchemaChange, object: Syntax.Node, mode: LockMode): Task<Oid> {
  const parts = stringsOf(itemsOf(object));
  const table = (yield* change.relation(nameFromParts(parts.slice(0, -1)), mode))!;
  return triggerNamed(change, table.oid, parts.at(-1)!).oid;
}

export function* findProgram(
  change: SchemaChange,
  type: Syntax.ObjectType,
  object: Syntax.Node,
  { missingOk = false, dropping = false, mode = LockMode.accessShare as LockMode } = {},
): Task<Definition | undefined> {
  const signature = bodyOf(object, 'ObjectWithArgs')!;
  let oid: Oid;
  try {
    if (type === 'OBJECT_TRIGGER') oid = yield* lockTrigger(change, object, mode);
    else if (type === 'OBJECT_CAST') oid = castNamed(change, object);
    else
      oid =
        type === 'OBJECT_OPERATOR'
          ? operatorNamed(change, signature)
          : routineNamed(change, signature, ROUTINE_NOUNS[type]).oid;
  } catch (error) {
    if (error instanceof SqlError && ABSENCES.includes(error.condition)) return change.skipOrThrow(missingOk, error);
    throw error;
  }
  if (!isUserOid(oid)) {
    if (!dropping) throw new SqlError('insufficient_privilege', 'permission denied: it is a system object');
    throw new SqlError(
      'dependent_objects_still_exist',
      'cannot drop an object that is required by the database system',
    );
  }
  const definition = yield* change.locked(() => change.objects.find(oid), mode);
  if (dropping && type === 'OBJECT_FUNCTION' && definition?.kind === 'aggregate') {
    throw new SqlError('wrong_object_type', `"${(definition as RoutineDefinition).name}" is an aggregate function`, {
      hint: 'Use DROP AGGREGATE to drop aggregate functions.',
    });
  }
  // Whoever held the lock has dropped it, so the name may now mean another, or nothing.
  return definition ?? (yield* findProgram(change, type, object, { missingOk, dropping, mode }));
}
