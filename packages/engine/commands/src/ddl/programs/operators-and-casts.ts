/** CREATE OPERATOR and CREATE CAST. Each gives a function another way to be called. */
import {
  bodiesOf,
  bodyOf,
  formatName,
  isBinaryCoercible,
  qualifiedName,
  resolveTypeName,
  type Syntax,
} from '@quintet/analyzer';
import { functionOidNamed } from '@quintet/builtins';
import { castName, type OperatorHints } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { type CastDeclaration, type DataType, TypeOid } from '@quintet/types';
import { optionBoolean } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { definedName, definedType } from './definition-options.ts';
import { invalidDefinition } from './function-options.ts';
import { findProgram, routineNamed } from './program-lookup.ts';

/** These only tell a planner what else it may do. This one calls a user's operator as it is written. */
const HINTS = ['commutator', 'negator', 'restrict', 'join', 'hashes', 'merges', 'sort1', 'sort2', 'ltcmp', 'gtcmp'];
const CONTEXTS = { COERCION_IMPLICIT: 'implicit', COERCION_ASSIGNMENT: 'assignment' } as const;

/** An option without a value takes an estimator away, and sets a flag. */
function readHints(change: SchemaChange, options: readonly Syntax.DefElem[], namespace: Oid): OperatorHints {
  const read = (option: Syntax.DefElem): OperatorHints => {
    const { defname, arg } = option;
    if (defname === 'restrict' || defname === 'join')
      return { [defname]: arg && functionOidNamed(definedName(option), change.env) };
    if (defname === 'hashes' || defname === 'merges') return { [defname]: optionBoolean(option) };
    if (defname !== 'commutator' && defname !== 'negator') return HINTS.includes(defname!) ? { merges: true } : {};
    const name = definedName(option);
    const schema = name.schema === undefined ? undefined : change.catalog.path.search(name, (oid) => oid);
    return { [defname]: { name: name.name, namespace: schema ?? namespace } };
  };
  return options.reduce<OperatorHints>((hints, option) => ({ ...hints, ...read(option) }), {});
}

export function* createOperator({ defnames, definition }: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  const name = qualifiedName(defnames);
  const { oid: namespace } = yield* change.schemaFor(name);
  const options = new Map(
    bodiesOf(definition, 'DefElem').map((each) => [each.defname === 'procedure' ? 'function' : each.defname!, each]),
  );
  for (const each of options.keys()) {
    if (['leftarg', 'rightarg', 'function', ...HINTS].includes(each)) continue;
    change.env.notice({
      severity: 'WARNING',
      condition: 'syntax_error',
      message: `operator attribute "${each}" not recognized`,
    });
  }
  const operands = ['leftarg', 'rightarg'].flatMap((side) => options.get(side) ?? []);
  if (operands.some(({ arg }) => bodyOf(arg, 'TypeName')?.setof))
    throw invalidDefinition('SETOF type not allowed for operator argument');
  if (!options.has('function')) throw invalidDefinition('operator function must be specified');
  const types = operands.map((option) => definedType(change, option));
  if (!options.has('rightarg')) throw invalidDefinition('operator right argument type must be specified');
  const argumentTypes = types.map(({ oid }) => oid);
  const wanted = definedName(options.get('function')!);
  const routine = change.catalog
    .findRoutines(wanted)
    .find((each) => each.kind === 'function' && !each.procedure && each.argumentTypes.join() === argumentTypes.join());
  if (!routine) {
    const signature = `${formatName(wanted)}(${types.map((type) => type.displayName()).join(', ')})`;
    throw new SqlError('undefined_function', `function ${signature} does not exist`);
  }
  if (routine.resultType !== TypeOid.bool && HINTS.slice(1).some((hint) => options.has(hint))) {
    throw invalidDefinition('only boolean operators can have negators, selectivity, hashing or merging');
  }
  const hints = readHints(change, [...options.values()], namespace);
  const operator = { name: name.name, namespace, argumentTypes, resultType: routine.resultType, function: routine.oid };
  yield* change.put({ kind: 'operator', oid: yield* change.newOid(), ...operator, hints });
  return 'CREATE OPERATOR';
}

export function* alterOperator({ opername, options }: Syntax.AlterOperatorStmt, change: SchemaChange): Task<string> {
  const { oid } = (yield* findProgram(change, 'OBJECT_OPERATOR', { ObjectWithArgs: opername! }))!;
  const fixed = bodiesOf(options, 'DefElem').find(({ defname }) => !HINTS.includes(defname!));
  if (fixed) throw new SqlError('syntax_error', `operator attribute "${fixed.defname}" cannot be changed`);
  const operator = change.objects.get(oid, 'operator');
  const hints = { ...operator.hints, ...readHints(change, bodiesOf(options, 'DefElem'), operator.namespace) };
  yield* change.put({ ...operator, hints });
  return 'ALTER OPERATOR';
}

function invalidCast(message: string): SqlError {
  return new SqlError('invalid_object_definition', message);
}

function castFunction(change: SchemaChange, syntax: Syntax.ObjectWithArgs, source: DataType, target: DataType): Oid {
  const context = { catalog: change.catalog, environment: change.env };
  const routine = routineNamed(change, syntax);
  const [value, typmod = TypeOid.int4, isExplicit = TypeOid.bool, more] = routine.argumentTypes;
  if (!value || more) throw invalidCast('cast function must take one to three arguments');
  if (!isBinaryCoercible(context, source.oid, value)) {
    throw invalidCast('argument of cast function must match or be binary-coercible from source data type');
  }
  if (typmod !== TypeOid.int4) throw invalidCast('second argument of cast function must be type integer');
  if (isExplicit !== TypeOid.bool) throw invalidCast('third argument of cast function must be type boolean');
  if (!isBinaryCoercible(context, routine.resultType, target.oid)) {
    throw invalidCast('return data type of cast function must match or be binary-coercible to target data type');
  }
  if (routine.kind !== 'function' || routine.returnsSet)
    throw invalidCast('cast function must be a normal function that returns no set');
  return routine.oid;
}

function checkSameBytes(source: DataType, target: DataType): void {
  if (source.disk.length !== target.disk.length || source.disk.alignment !== target.disk.alignment) {
    throw invalidCast('source and target data types are not physically compatible');
  }
  const odd = [source, target].find(({ kind }) => kind !== 'base');
  if (odd) throw invalidCast(`${odd.kind} data types are not binary-compatible`);
}

export function* createCast(
  { sourcetype, targettype, func, inout, context }: Syntax.CreateCastStmt,
  change: SchemaChange,
): Task<string> {
  const { catalog } = change;
  const [source, target] = [sourcetype!, targettype!].map((syntax) => resolveTypeName(catalog, syntax).type) as [
    DataType,
    DataType,
  ];
  for (const [side, type] of [['source', source] as const, ['target', target] as const]) {
    if (type.kind === 'pseudo')
      throw new SqlError('wrong_object_type', `${side} data type ${type.displayName()} is a pseudo-type`);
    if (!type.domain) continue;
    const message = `cast will be ignored because the ${side} data type is a domain`;
    change.env.notice({ severity: 'WARNING', condition: 'wrong_object_type', message });
  }
  const oid = yield* change.newOid();
  if (!func && !inout) checkSameBytes(source, target);
  // Without a function, the cast is its own.
  const method: CastDeclaration['method'] = func ? castFunction(change, func, source, target) : inout ? 'text' : oid;
  if (source.oid === target.oid && !(func && catalog.routine(method as Oid).argumentTypes.length > 1)) {
    throw invalidCast('source data type and target data type are the same');
  }
  if (catalog.findCast(source.oid, target.oid)) {
    throw new SqlError(
      'duplicate_object',
      `cast from type ${source.displayName()} to type ${target.displayName()} already exists`,
    );
  }
  const reach = CONTEXTS[context as keyof typeof CONTEXTS] ?? 'explicit';
  const name = castName(source.oid, target.oid);
  yield* change.put({
    kind: 'cast',
    oid,
    name,
    namespace: INVALID_OID,
    source: source.oid,
    target: target.oid,
    context: reach,
    method,
  });
  return 'CREATE CAST';
}
