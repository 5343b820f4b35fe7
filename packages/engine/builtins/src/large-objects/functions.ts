/** The `lo_` functions. Some name an object by its OID, and others by a descriptor, which lasts until the transaction ends. */
import { Privilege } from '@quintet/catalog';
import type { Snapshot, Transaction } from '@quintet/concurrency';
import { invalidParameter, type Oid, ServerFile, SqlError, type Task, waitFor } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { LargeObject, MAX_OBJECT_BYTES } from './large-object.ts';

const Mode = { write: 0x20000, read: 0x40000 } as const;
const MAX_READ_BYTES = 2 ** 30 - 5;
const EXPORT_CHUNK_BYTES = 256 * 1024;
const FILE_HINT = "For a file of the client's, use psql's \\lo_import or \\lo_export.";

interface Descriptor {
  readonly object: LargeObject;
  /** One that only reads sees the object as it was when it was opened. */
  readonly snapshot: Snapshot | undefined;
  position: number;
}

const descriptors = new WeakMap<Transaction, (Descriptor | undefined)[]>();

function checkMayWrite(name: string, { settings }: SessionEnvironment): void {
  if (!settings.get('transaction_read_only')) return;
  throw new SqlError('read_only_sql_transaction', `cannot execute ${name}() in a read-only transaction`);
}

function descriptorOf(number: number, { transaction }: SessionEnvironment): Descriptor {
  const descriptor = descriptors.get(transaction)?.[number];
  if (!descriptor) throw new SqlError('undefined_object', `invalid large-object descriptor: ${number}`);
  return descriptor;
}

function writable(number: number, env: SessionEnvironment): Descriptor {
  const descriptor = descriptorOf(number, env);
  if (!descriptor.snapshot) return descriptor;
  throw new SqlError(
    'object_not_in_prerequisite_state',
    `large object descriptor ${number} was not opened for writing`,
  );
}

/** An OID of zero asks for a new one. */
function* create(wanted: Oid, env: SessionEnvironment): Task<LargeObject> {
  checkMayWrite('lo_create', env);
  const oid = wanted || (yield* waitFor(env.transaction.manager.cluster.transactions.allocateOid(), 'LWLock:OidGen'));
  const object = new LargeObject(env, oid);
  yield* object.create();
  return object;
}

function* open(oid: Oid, mode: number, env: SessionEnvironment): Task<number> {
  const { transaction } = env;
  if (!(mode & (Mode.read | Mode.write))) throw invalidParameter(`invalid flags for opening a large object: ${mode}`);
  if (mode & Mode.write) checkMayWrite('lo_open', env);
  const snapshot = mode & Mode.write ? undefined : transaction.takeSnapshot();
  const object = yield* new LargeObject(env, oid, snapshot).require(Privilege.SELECT);
  if (mode & Mode.write) yield* object.require(Privilege.UPDATE);
  const descriptor = { object, snapshot, position: 0 };
  const table = descriptors.get(transaction) ?? [];
  descriptors.set(transaction, table);
  const number = table.includes(undefined) ? table.indexOf(undefined) : table.length;
  table[number] = descriptor;
  transaction.onSessionAbort(() => table[number] === descriptor && (table[number] = undefined));
  return number;
}

function close(number: number, env: SessionEnvironment): number {
  const { snapshot } = descriptorOf(number, env);
  if (snapshot) env.transaction.releaseSnapshot(snapshot);
  descriptors.get(env.transaction)![number] = undefined;
  return 0;
}

function* read(number: number, length: number, env: SessionEnvironment): Task<Buffer> {
  const descriptor = descriptorOf(number, env);
  const bytes = yield* descriptor.object.read(descriptor.position, Math.min(length, MAX_READ_BYTES));
  descriptor.position += bytes.length;
  return bytes;
}

function* write(number: number, bytes: Buffer, env: SessionEnvironment): Task<number> {
  const descriptor = writable(number, env);
  yield* descriptor.object.write(descriptor.position, bytes);
  descriptor.position += bytes.length;
  return bytes.length;
}

function* seek(number: number, offset: Int8, whence: number, env: SessionEnvironment): Task<number> {
  const descriptor = descriptorOf(number, env);
  const origin = whence === 2 ? yield* descriptor.object.size() : [0, descriptor.position][whence];
  if (origin === undefined) throw invalidParameter(`invalid whence setting: ${whence}`);
  const position = origin + Number(offset);
  if (position < 0 || position > MAX_OBJECT_BYTES)
    throw invalidParameter(`invalid large object seek target: ${position}`);
  return (descriptor.position = position);
}

function asInt4(position: number, name: string, number: number): number {
  if (position < 2 ** 31) return position;
  throw new SqlError('numeric_value_out_of_range', `${name} result out of range for large-object descriptor ${number}`);
}

function* truncate(number: number, size: Int8, env: SessionEnvironment): Task<number> {
  const { object } = writable(number, env);
  if (size < 0 || size > MAX_OBJECT_BYTES) throw invalidParameter(`invalid large object truncation target: ${size}`);
  yield* object.truncate(Number(size));
  return 0;
}

function* unlink(oid: Oid, env: SessionEnvironment): Task<number> {
  checkMayWrite('lo_unlink', env);
  const object = yield* new LargeObject(env, oid).require('ownership');
  descriptors.get(env.transaction)?.forEach((each, number) => each?.object.oid === oid && close(number, env));
  yield* object.remove();
  return 1;
}

/** Runs `use` on the object as the statement sees it. */
function* reading<T>(oid: Oid, env: SessionEnvironment, use: (object: LargeObject) => Task<T>): Task<T> {
  const snapshot = env.transaction.takeSnapshot();
  try {
    return yield* use(yield* new LargeObject(env, oid, snapshot).require(Privilege.SELECT));
  } finally {
    env.transaction.releaseSnapshot(snapshot);
  }
}

function get(oid: Oid, offset: Int8, length: number, env: SessionEnvironment): Task<Buffer> {
  if (length < 0) throw invalidParameter('requested length cannot be negative');
  if (offset < 0) throw invalidParameter(`invalid large object seek target: ${offset}`);
  return reading(oid, env, function* (object) {
    if (Math.min(length, (yield* object.size()) - Number(offset)) <= MAX_READ_BYTES)
      return yield* object.read(Number(offset), length);
    throw new SqlError('program_limit_exceeded', 'large object read request is too large');
  });
}

function* put(oid: Oid, offset: Int8, bytes: Buffer, env: SessionEnvironment): Task<string> {
  checkMayWrite('lo_put', env);
  const object = yield* new LargeObject(env, oid).require(Privilege.UPDATE);
  if (offset < 0) throw invalidParameter(`invalid large object seek target: ${offset}`);
  yield* object.write(Number(offset), bytes);
  return '';
}

function* fromBytes(wanted: Oid, bytes: Buffer, env: SessionEnvironment): Task<Oid> {
  const object = yield* create(wanted, env);
  yield* object.write(0, bytes);
  return object.oid;
}

function* importFile(path: string, wanted: Oid, env: SessionEnvironment): Task<Oid> {
  const file = new ServerFile(path, 'reading', FILE_HINT);
  try {
    const object = yield* create(wanted, env);
    for (let position = 0, chunk; (chunk = yield* file.read()); position += chunk.length)
      yield* object.write(position, chunk);
    return object.oid;
  } finally {
    file.close();
  }
}

function exportFile(oid: Oid, path: string, env: SessionEnvironment): Task<number> {
  return reading(oid, env, function* (object) {
    const file = new ServerFile(path, 'writing', FILE_HINT);
    try {
      for (
        let position = 0, chunk;
        (chunk = yield* object.read(position, EXPORT_CHUNK_BYTES)).length > 0;
        position += chunk.length
      ) {
        yield* file.write(chunk) ?? [];
      }
      yield* file.flush();
      return 1;
    } finally {
      file.close();
    }
  });
}

const NO_BYTES = Buffer.alloc(0);
const SUSPENDS = { suspends: true };

export const LARGE_OBJECT_FUNCTIONS: Family = [
  fn('lo_creat(int4)', (_mode: number, env: SessionEnvironment) => fromBytes(0 as Oid, NO_BYTES, env), SUSPENDS),
  fn('lo_create(oid)', (oid: Oid, env: SessionEnvironment) => fromBytes(oid, NO_BYTES, env), SUSPENDS),
  fn('lo_from_bytea(oid, bytea)', fromBytes, SUSPENDS),
  fn('lo_unlink(oid)', unlink, SUSPENDS),
  fn('lo_get(oid)', (oid: Oid, env: SessionEnvironment) => get(oid, 0, Infinity, env), SUSPENDS),
  fn('lo_get(oid, int8, int4)', get, SUSPENDS),
  fn('lo_put(oid, int8, bytea)', put, SUSPENDS),
  fn('lo_import(text)', (path: string, env: SessionEnvironment) => importFile(path, 0 as Oid, env), SUSPENDS),
  fn('lo_import(text, oid)', importFile, SUSPENDS),
  fn('lo_export(oid, text)', exportFile, SUSPENDS),
  fn('lo_open(oid, int4)', open, SUSPENDS),
  fn('lo_close(int4)', close),
  fn('loread(int4, int4)', read, SUSPENDS),
  fn('lowrite(int4, bytea)', write, SUSPENDS),
  fn('lo_lseek64(int4, int8, int4)', seek, SUSPENDS),
  fn(
    'lo_lseek(int4, int4, int4)',
    function* (number: number, offset: number, whence: number, env: SessionEnvironment): Task<number> {
      return asInt4(yield* seek(number, offset, whence, env), 'lo_lseek', number);
    },
    SUSPENDS,
  ),
  fn('lo_tell64(int4)', (number: number, env: SessionEnvironment) => descriptorOf(number, env).position),
  fn('lo_tell(int4)', (number: number, env: SessionEnvironment) =>
    asInt4(descriptorOf(number, env).position, 'lo_tell', number),
  ),
  fn(['lo_truncate(int4, int4)', 'lo_truncate64(int4, int8)'], truncate, SUSPENDS),
];
