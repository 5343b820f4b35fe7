/** What one session remembers of sequences: the value that each last gave it, and the values that it has cached. */
import type { SequenceOptions } from '@quintet/access';
import { Privilege, type Privileges, type SequenceDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type Int8, toInt8 } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

interface Cached {
  /** Altering a sequence makes a new definition, which ends the cache. */
  readonly definition: SequenceDefinition;
  next: bigint;
  readonly last: bigint;
}

const ADVANCING = Privilege.USAGE | Privilege.UPDATE;
const READING_SEQUENCE = Privilege.USAGE | Privilege.SELECT;

const parsedOptions = new WeakMap<SequenceDefinition, SequenceOptions>();

function optionsOf(definition: SequenceDefinition): SequenceOptions {
  let options = parsedOptions.get(definition);
  if (!options) {
    const { name, increment, min, max, cycle } = definition;
    options = { name, increment: BigInt(increment), min: BigInt(min), max: BigInt(max), cycle };
    parsedOptions.set(definition, options);
  }
  return options;
}

function sequenceWithOid(oid: Oid, { catalog }: SessionEnvironment): SequenceDefinition {
  const definition = catalog.objects.find(oid);
  if (definition?.kind === 'sequence') {
    if (!definition.temporary || definition.namespace === catalog.path.temporarySchema) return definition;
    throw new SqlError('feature_not_supported', 'cannot access temporary sequences of other sessions');
  }
  if (!definition) throw new SqlError('internal_error', `could not open relation with OID ${oid}`);
  throw new SqlError('wrong_object_type', `"${definition.name}" is not a sequence`);
}

/** The lock keeps ALTER SEQUENCE and DROP out until the transaction ends. */
function* openForChange(
  oid: Oid,
  caller: string,
  wanted: Privileges,
  env: SessionEnvironment,
): Task<SequenceDefinition> {
  if (!env.transaction.tryLock(oid, LockMode.rowExclusive)) yield* env.transaction.lock(oid, LockMode.rowExclusive);
  const definition = sequenceWithOid(oid, env);
  if (wanted) env.catalog.rights.require(definition, wanted);
  if (!definition.temporary && env.settings.get('transaction_read_only')) {
    throw new SqlError('read_only_sql_transaction', `cannot execute ${caller}() in a read-only transaction`);
  }
  return definition;
}

export class SessionSequences {
  readonly #current = new Map<Oid, Int8>();
  readonly #cached = new Map<Oid, Cached>();
  #lastUsed: Oid | undefined;

  /** An identity column's sequence needs no privilege of its own. */
  *next(oid: Oid, env: SessionEnvironment, forIdentity = false): Task<Int8> {
    const definition = yield* openForChange(oid, 'nextval', forIdentity ? 0 : ADVANCING, env);
    const value = this.#takeCached(definition) ?? this.#fetch(definition, env);
    this.#current.set(oid, value);
    this.#lastUsed = oid;
    return value;
  }

  *set(oid: Oid, value: Int8, isCalled: boolean, env: SessionEnvironment): Task<Int8> {
    const { name, min, max } = optionsOf(yield* openForChange(oid, 'setval', Privilege.UPDATE, env));
    if (value < min || value > max) {
      const message = `setval: value ${value} is out of bounds for sequence "${name}" (${min}..${max})`;
      throw new SqlError('numeric_value_out_of_range', message);
    }
    env.catalog.sequence(oid).set(env.transaction, BigInt(value), isCalled);
    this.#cached.delete(oid);
    if (isCalled) this.#current.set(oid, value);
    return value;
  }

  current(oid: Oid, env: SessionEnvironment): Int8 {
    const sequence = sequenceWithOid(oid, env);
    const { name } = sequence;
    env.catalog.rights.require(sequence, READING_SEQUENCE);
    return this.#current.get(oid) ?? notYetDefined(`currval of sequence "${name}"`);
  }

  last({ catalog }: SessionEnvironment): Int8 {
    const oid = this.#lastUsed;
    const sequence = (oid && catalog.objects.find(oid)) || notYetDefined('lastval');
    catalog.rights.require(sequence, READING_SEQUENCE);
    return this.#current.get(sequence.oid)!;
  }

  /** For DISCARD SEQUENCES. */
  discard(): void {
    this.#current.clear();
    this.#cached.clear();
    this.#lastUsed = undefined;
  }

  #takeCached(definition: SequenceDefinition): Int8 | undefined {
    const cached = this.#cached.get(definition.oid);
    if (cached?.definition !== definition) return undefined;
    const value = cached.next;
    cached.next += optionsOf(definition).increment;
    if (value === cached.last) this.#cached.delete(definition.oid);
    return toInt8(value);
  }

  #fetch(definition: SequenceDefinition, { catalog, transaction }: SessionEnvironment): Int8 {
    const options = optionsOf(definition);
    const sequence = catalog.sequence(definition.oid);
    const value = sequence.next(transaction, options);
    if (definition.cache === '1') return value;

    const { increment, min, max } = options;
    const room = ((increment > 0 ? max : min) - BigInt(value)) / increment;
    const wanted = BigInt(definition.cache) - 1n;
    const last = BigInt(value) + (wanted < room ? wanted : room) * increment;
    if (room > 0) {
      sequence.set(transaction, last, true);
      this.#cached.set(definition.oid, { definition, next: BigInt(value) + increment, last });
    }
    return value;
  }
}

function notYetDefined(what: string): never {
  throw new SqlError('object_not_in_prerequisite_state', `${what} is not yet defined in this session`);
}

export function lastValueOf(oid: Oid, env: SessionEnvironment): Int8 | null {
  env.catalog.rights.require(sequenceWithOid(oid, env), READING_SEQUENCE);
  const { lastValue, isCalled } = env.catalog.sequence(oid).state;
  return isCalled ? toInt8(lastValue) : null;
}

const SUSPENDS = { suspends: true };

export const SEQUENCES: Family = [
  fn(
    'nextval(regclass)',
    perCall(
      ({ forIdentity }) =>
        (oid: Oid, env: SessionEnvironment) =>
          env.sequences.next(oid, env, forIdentity),
    ),
    SUSPENDS,
  ),
  fn(
    'setval(regclass, int8)',
    (oid: Oid, value: Int8, env: SessionEnvironment) => env.sequences.set(oid, value, true, env),
    SUSPENDS,
  ),
  fn(
    'setval(regclass, int8, bool)',
    (oid: Oid, value: Int8, isCalled: boolean, env: SessionEnvironment) => env.sequences.set(oid, value, isCalled, env),
    SUSPENDS,
  ),
  fn('currval(regclass)', (oid: Oid, env: SessionEnvironment) => env.sequences.current(oid, env)),
  fn('lastval()', (env: SessionEnvironment) => env.sequences.last(env)),
  fn('pg_sequence_last_value(regclass)', lastValueOf),
];
