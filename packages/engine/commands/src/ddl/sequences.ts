/** CREATE SEQUENCE and ALTER SEQUENCE, which also serve `serial` and identity columns. */
import {
  bodyOf,
  itemsOf,
  nameFromParts,
  relationName,
  resolveTypeName,
  stringsOf,
  type Syntax,
} from '@quintet/analyzer';
import type { SequenceDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { invalidParameter, type Oid, SqlError, type Task } from '@quintet/runtime';
import { int8Type, NO_TYPMOD, TypeOid } from '@quintet/types';
import { optionsByName, optionText } from './options.ts';
import { type SchemaChange, wrongKind } from './schema-change.ts';
import { columnNamed } from './tables/columns.ts';

export type SequenceOptions = ReadonlyMap<string, Syntax.DefElem>;
export type SequenceParameters = Pick<
  SequenceDefinition,
  'type' | 'start' | 'increment' | 'min' | 'max' | 'cache' | 'cycle'
>;

const BITS = new Map([
  [TypeOid.int2, 16n],
  [TypeOid.int4, 32n],
  [TypeOid.int8, 64n],
]);

function limitsOf(type: Oid, noun: string): [min: bigint, max: bigint] {
  const bits = BITS.get(type);
  if (!bits) throw invalidParameter(`${noun} type must be smallint, integer, or bigint`);
  return [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n];
}

function numberIn({ env }: SchemaChange, options: SequenceOptions, name: string): bigint | undefined {
  const option = options.get(name);
  const text = option && optionText(option);
  return text === undefined ? undefined : BigInt(int8Type.parse(text, NO_TYPMOD, env));
}

function checkWithin(what: string, value: bigint, min: bigint, max: bigint): void {
  if (value < min) throw invalidParameter(`${what} value (${value}) cannot be less than MINVALUE (${min})`);
  if (value > max) throw invalidParameter(`${what} value (${value}) cannot be greater than MAXVALUE (${max})`);
}

/** What `options` do not mention stays as it was, or has its default. `columnType` is that of an identity column. */
export function readSequenceParameters(
  change: SchemaChange,
  options: SequenceOptions,
  columnType?: Oid,
  previous?: SequenceParameters,
): SequenceParameters {
  const number = (name: string): bigint | undefined => numberIn(change, options, name);
  const typeName = bodyOf(options.get('as')?.arg, 'TypeName');
  if (typeName && columnType) throw new SqlError('syntax_error', 'conflicting or redundant options');
  const type = typeName
    ? resolveTypeName(change.catalog, typeName).type.oid
    : (columnType ?? previous?.type ?? TypeOid.int8);
  const limits = limitsOf(type, columnType ? 'identity column' : 'sequence');
  const increment = number('increment') ?? BigInt(previous?.increment ?? 1);
  if (increment === 0n) throw invalidParameter('INCREMENT must not be zero');

  const [min, max] = (['min', 'max'] as const).map((end, side) => {
    let value = number(`${end}value`);
    if (value === undefined && previous && !options.has(`${end}value`)) {
      // A bound that was the old type's own becomes the new type's.
      const old = BigInt(previous[end]);
      value = old === limitsOf(previous.type, 'sequence')[side] ? limits[side]! : old;
    }
    value ??= (increment > 0 ? [1n, limits[1]] : [limits[0], -1n])[side]!;
    if (value >= limits[0] && value <= limits[1]) return value;
    const name = change.catalog.type(type).displayName();
    throw invalidParameter(`${end.toUpperCase()}VALUE (${value}) is out of range for sequence data type ${name}`);
  }) as [bigint, bigint];
  if (min >= max) throw invalidParameter(`MINVALUE (${min}) must be less than MAXVALUE (${max})`);

  const start = number('start') ?? BigInt(previous?.start ?? (increment > 0 ? min : max));
  checkWithin('START', start, min, max);
  const cache = number('cache') ?? BigInt(previous?.cache ?? 1);
  if (cache <= 0) throw invalidParameter(`CACHE (${cache}) must be greater than zero`);
  const cycle = options.has('cycle') ? optionText(options.get('cycle')!) === 'true' : (previous?.cycle ?? false);
  return { type, start: `${start}`, increment: `${increment}`, min: `${min}`, max: `${max}`, cache: `${cache}`, cycle };
}

function* ownerIn(
  change: SchemaChange,
  options: SequenceOptions,
  sequence: SequenceDefinition,
): Task<SequenceDefinition['owner']> {
  if (!options.has('owned_by')) return sequence.owner;
  if (sequence.owner?.identity)
    throw new SqlError('feature_not_supported', 'cannot change ownership of identity sequence');
  const parts = stringsOf(itemsOf(options.get('owned_by')!.arg));
  const columnName = parts.pop()!;
  if (parts.length === 0) {
    if (columnName === 'none') return undefined;
    throw new SqlError('syntax_error', 'invalid OWNED BY option', {
      hint: 'Specify OWNED BY table.column or OWNED BY NONE.',
    });
  }
  const table = (yield* change.relation(nameFromParts(parts), LockMode.accessShare))!;
  if (table.kind !== 'table' && table.kind !== 'view') {
    throw new SqlError('wrong_object_type', `sequence cannot be owned by relation "${table.name}"`);
  }
  if (
    change.catalog.rights.securables.ownerOf(table) !==
    (change.objects.find(sequence.oid)?.ownedBy ?? change.env.identity.role)
  )
    throw new SqlError('object_not_in_prerequisite_state', 'sequence must have same owner as table it is linked to');
  if (table.namespace !== sequence.namespace) {
    throw new SqlError('object_not_in_prerequisite_state', 'sequence must be in same schema as table it is linked to');
  }
  return { table: table.oid, attnum: columnNamed(table, columnName).attnum, identity: false };
}

function* install(
  change: SchemaChange,
  sequence: SequenceDefinition,
  lastValue: bigint,
  isCalled: boolean,
): Task<void> {
  checkWithin('RESTART', lastValue, BigInt(sequence.min), BigInt(sequence.max));
  yield* change.put(sequence);
  yield* change.catalog.sequence(sequence.oid).create(change.transaction, lastValue, isCalled);
}

export function* addSequence(
  change: SchemaChange,
  place: Pick<SequenceDefinition, 'name' | 'namespace' | 'owner' | 'unlogged'>,
  parameters: SequenceParameters,
  options: SequenceOptions = new Map(),
): Task<Oid> {
  const oid = yield* change.newOid();
  const { temporary = false } = change.objects.get(place.namespace, 'schema');
  const sequence: SequenceDefinition = { kind: 'sequence', oid, file: oid, temporary, ...place, ...parameters };
  const owner = yield* ownerIn(change, options, sequence);
  yield* install(
    change,
    { ...sequence, owner },
    numberIn(change, options, 'restart') ?? BigInt(parameters.start),
    false,
  );
  return oid;
}

/** The sequence moves to a new file, so that a rollback brings back its old value along with its old parameters. */
export function* changeSequence(
  change: SchemaChange,
  oid: Oid,
  options: SequenceOptions,
  columnType?: Oid,
): Task<void> {
  yield* change.transaction.lock(oid, LockMode.shareRowExclusive);
  const previous = change.objects.get(oid, 'sequence');
  const sequence = {
    ...previous,
    ...readSequenceParameters(change, options, columnType, previous),
    owner: yield* ownerIn(change, options, previous),
  };
  if (options.has('owned_by') && options.size === 1) return yield* change.put(sequence);

  const old = change.catalog.sequence(oid);
  const { lastValue, isCalled } = options.has('restart')
    ? { lastValue: numberIn(change, options, 'restart') ?? BigInt(sequence.start), isCalled: false }
    : old.state;
  yield* install(change, { ...sequence, file: yield* change.newOid() }, lastValue, isCalled);
  yield* old.drop(change.transaction);
}

export function* setSequenceLogging(change: SchemaChange, oid: Oid, unlogged: boolean): Task<void> {
  yield* change.transaction.lock(oid, LockMode.accessExclusive);
  const old = change.catalog.sequence(oid);
  const sequence = { ...change.objects.get(oid, 'sequence'), unlogged, file: yield* change.newOid() };
  yield* install(change, sequence, old.state.lastValue, old.state.isCalled);
  yield* old.drop(change.transaction);
}

function statementOptions(nodes: readonly Syntax.Node[] | undefined): SequenceOptions {
  const options = optionsByName(nodes);
  const misplaced = ['sequence_name', 'logged', 'unlogged'].find((name) => options.has(name));
  if (misplaced)
    throw new SqlError('syntax_error', `invalid sequence option ${misplaced.replace('_', ' ').toUpperCase()}`);
  return options;
}

export function* createSequence(statement: Syntax.CreateSeqStmt, change: SchemaChange): Task<string> {
  const place = yield* change.placeFor(statement.sequence!);
  if (!statement.if_not_exists || change.isNameFree('relation', place.namespace, place.name, true)) {
    const options = statementOptions(statement.options);
    yield* addSequence(change, place, readSequenceParameters(change, options), options);
  }
  return 'CREATE SEQUENCE';
}

export function* alterSequence(statement: Syntax.AlterSeqStmt, change: SchemaChange): Task<string> {
  const sequence = yield* change.relation(
    relationName(statement.sequence!),
    LockMode.shareRowExclusive,
    statement.missing_ok,
  );
  if (sequence && sequence.kind !== 'sequence') throw wrongKind(sequence.name, 'sequence');
  if (sequence) yield* changeSequence(change, sequence.oid, statementOptions(statement.options));
  return 'ALTER SEQUENCE';
}
