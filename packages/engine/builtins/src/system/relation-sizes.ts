/** Where a relation's files are, and how much room they take. */
import { fileNode, type StoredFile, storedFilesOf } from '@quintet/catalog';
import { Fork, PAGE_SIZE } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { formatNumeric, type Int8, isFiniteNumeric, type Numeric, roundNumeric } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { DATABASE_NAMING } from './privileges.ts';

const FORKS: Readonly<Record<string, Fork>> = {
  main: Fork.main,
  fsm: Fork.freeSpaceMap,
  vm: Fork.visibilityMap,
  init: Fork.init,
};
const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB', 'PB'];

/** The relation's own file first, and then those of its TOAST table. */
function filesWithToast(oid: Oid, { catalog }: SessionEnvironment): StoredFile[] {
  const owner = catalog.objects.ownerOf(oid);
  const files = owner ? storedFilesOf(owner) : [];
  const first = files.findIndex((file) => file.oid === oid);
  return first < 0 ? [] : files.slice(first);
}

function indexFiles(oid: Oid, { catalog }: SessionEnvironment): StoredFile[] {
  return catalog.objects.indexesOf(oid).flatMap(storedFilesOf);
}

function* bytesIn(files: readonly StoredFile[], forks: readonly Fork[], { catalog }: SessionEnvironment): Task<number> {
  let blocks = 0;
  for (const { file, temporary } of files) {
    for (const fork of forks)
      blocks += yield* catalog.store.storage.forkBlocks({ node: fileNode(file), temporary }, fork);
  }
  return blocks * PAGE_SIZE;
}

export function forkNamed(name: string): Fork {
  if (Object.hasOwn(FORKS, name)) return FORKS[name]!;
  const hint = 'Valid fork names are "main", "fsm", "vm", and "init".';
  throw new SqlError('invalid_parameter_value', 'invalid fork name', { hint });
}

function* forkSize(oid: Oid, forkName: string, env: SessionEnvironment): Task<number | null> {
  const fork = forkNamed(forkName);
  if (!env.catalog.relationName(oid)) return null;
  return yield* bytesIn(filesWithToast(oid, env).slice(0, 1), [fork], env);
}

function sizeOf(name: string, ...parts: (typeof filesWithToast)[]): Family {
  function* measure(oid: Oid, env: SessionEnvironment): Task<number | null> {
    if (!env.catalog.relationName(oid)) return null;
    return yield* bytesIn(
      parts.flatMap((files) => files(oid, env)),
      Object.values(FORKS),
      env,
    );
  }
  return [fn(`${name}(regclass)`, measure, { suspends: true })];
}

function* databaseSize(database: Oid | string, env: SessionEnvironment): Task<number | null> {
  const oid = typeof database === 'string' ? DATABASE_NAMING.find(database, env) : database;
  if (DATABASE_NAMING.nameOf(oid, env) === undefined) return null;
  const files = env.catalog.objects.all().flatMap(storedFilesOf);
  return yield* bytesIn(
    files.filter(({ temporary }) => !temporary),
    Object.values(FORKS),
    env,
  );
}

/** In the first unit that needs fewer than five digits, near enough. Half a unit rounds away from zero. */
function prettySize(bytes: Int8): string {
  const size = BigInt(bytes) < 0 ? -BigInt(bytes) : BigInt(bytes);
  if (size < 10240n) return `${bytes} bytes`;
  let unit = 1;
  let halves = size >> 9n;
  for (; halves >= 20479n && unit < UNITS.length - 1; unit++) halves >>= 10n;
  return `${bytes < 0 ? '-' : ''}${(halves + 1n) / 2n} ${UNITS[unit]}`;
}

function prettyNumericSize(bytes: Numeric): string {
  if (!isFiniteNumeric(bytes)) return `${formatNumeric(bytes)} ${UNITS.at(-1)}`;
  const whole = roundNumeric(bytes, 0, 'towards zero').coefficient;
  return whole > -10240 && whole < 10240 ? `${formatNumeric(bytes)} bytes` : prettySize(whole);
}

export const RELATION_SIZES: Family = [
  fn('pg_relation_size(regclass)', (oid: Oid, env: SessionEnvironment) => forkSize(oid, 'main', env), {
    suspends: true,
  }),
  fn('pg_relation_size(regclass, text)', forkSize, { suspends: true }),
  sizeOf('pg_table_size', filesWithToast),
  sizeOf('pg_indexes_size', indexFiles),
  sizeOf('pg_total_relation_size', filesWithToast, indexFiles),
  fn(['pg_database_size(name)', 'pg_database_size(oid)'], databaseSize, { suspends: true }),
  // The two built-in tablespaces lie in the data folder, which PostgreSQL says with an empty string.
  fn('pg_tablespace_location(oid)', () => ''),
  fn('pg_size_pretty(int8)', prettySize),
  fn('pg_size_pretty(numeric)', prettyNumericSize),
  fn(
    'pg_relation_filenode(regclass)',
    (oid: Oid, env: SessionEnvironment) => filesWithToast(oid, env)[0]?.file ?? null,
  ),
  fn('pg_relation_filepath(regclass)', (oid: Oid, env: SessionEnvironment) => {
    const [stored] = filesWithToast(oid, env);
    return stored && !stored.temporary ? `base/${fileNode(stored.file).database}/${stored.file}` : null;
  }),
];
