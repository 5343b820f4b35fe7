/** Where a relation's files are, and how much room they take. */
import type { RelationFiles } from '@quintet/access';
import { Privilege, type StoredFile, storedFilesOf } from '@quintet/catalog';
import {
  databaseFolder,
  Fork,
  forkPath,
  GLOBAL_TABLESPACE_OID,
  PAGE_SIZE,
  type RelFileNode,
  sameRelFileNode,
  tablespaceLink,
} from '@quintet/format';
import { FIRST_USER_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import {
  formatNumeric,
  type Int8,
  int8Type,
  multiplyNumerics,
  NO_TYPMOD,
  numericType,
  isFiniteNumeric,
  type Numeric,
  roundNumeric,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ObjectNaming } from './object-names.ts';
import { DATABASE_NAMING, TABLESPACE_NAMING } from '../security/inquiries.ts';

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
  const files = owner && !catalog.objects.isPartitioned(oid) ? storedFilesOf(owner) : [];
  const first = files.findIndex((file) => file.oid === oid);
  return first < 0 ? [] : files.slice(first);
}

function indexFiles(oid: Oid, { catalog }: SessionEnvironment): StoredFile[] {
  return catalog.objects.isPartitioned(oid) ? [] : catalog.objects.indexesOf(oid).flatMap(storedFilesOf);
}

function* bytesOf(
  files: readonly RelationFiles[],
  forks: readonly Fork[],
  { catalog }: SessionEnvironment,
): Task<number> {
  let blocks = 0;
  for (const each of files) for (const fork of forks) blocks += yield* catalog.store.storage.forkBlocks(each, fork);
  return blocks * PAGE_SIZE;
}

function bytesIn(stored: readonly StoredFile[], forks: readonly Fork[], env: SessionEnvironment): Task<number> {
  return bytesOf(
    stored.map((each) => env.catalog.store.filesOf(each)),
    forks,
    env,
  );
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

function filesOfCluster({ catalog }: SessionEnvironment): RelationFiles[] {
  const { stores, definitions } = catalog.store.cluster;
  const shared = definitions.nodes.map((node) => ({ node, temporary: false }));
  return [...shared, ...[...stores.values()].flatMap((store) => store.allFiles())];
}

function sizeOfAllIn(place: 'database' | 'tablespace', naming: ObjectNaming): Family {
  function* measure(argument: Oid | string, env: SessionEnvironment): Task<number | null> {
    const oid = typeof argument === 'string' ? naming.find(argument, env) : argument;
    if (naming.nameOf(oid, env) === undefined) return null;
    const { rights, objects, store } = env.catalog;
    const isOpen = env.hasRole('pg_read_all_stats') || (place === 'tablespace' && oid === store.home.tablespace);
    if (!isOpen) rights.require(objects.get(oid, place), place === 'database' ? Privilege.CONNECT : Privilege.CREATE);
    return yield* bytesOf(
      filesOfCluster(env).filter(({ node }) => node[place] === oid),
      Object.values(FORKS),
      env,
    );
  }
  return [fn([`pg_${place}_size(name)`, `pg_${place}_size(oid)`], measure, { suspends: true })];
}

/** The two built-in tablespaces lie in the data folder, which PostgreSQL says with an empty string. */
function tablespaceLocation(oid: Oid, { catalog }: SessionEnvironment): string {
  if (oid < FIRST_USER_OID) return '';
  const tablespace = catalog.objects.find(oid);
  if (tablespace?.kind === 'tablespace') return tablespace.location || tablespaceLink(oid);
  throw new SqlError('undefined_file', `could not stat file "${tablespaceLink(oid)}": No such file or directory`);
}

function databasesUsing(tablespace: Oid, env: SessionEnvironment): Oid[] {
  const nodes = filesOfCluster(env).map(({ node }) => node);
  const users = nodes.filter((node) => node.tablespace === tablespace && tablespace !== GLOBAL_TABLESPACE_OID);
  return [...new Set(users.map(({ database }) => database))];
}

/** A temporary relation has the path that PostgreSQL would give it, though its pages lie in a nameless file. */
function filePath(oid: Oid, env: SessionEnvironment): string | null {
  const [stored] = filesWithToast(oid, env);
  if (!stored) return null;
  const { node } = env.catalog.store.filesOf(stored);
  if (!stored.temporary) return forkPath(node, Fork.main);
  const [pid] = /\d+/.exec(env.catalog.namespaceName(env.catalog.objects.ownerOf(oid)!.namespace))!;
  return `${databaseFolder(node.tablespace, node.database)}/t${pid}_${node.relation}`;
}

/** A tablespace of zero is the database's own. */
function relationWithFile(
  tablespace: Oid,
  relation: Oid,
  { catalog: { objects, store } }: SessionEnvironment,
): Oid | null {
  const wanted: RelFileNode = { ...store.home, tablespace: tablespace || store.home.tablespace, relation };
  const stored = objects.all().flatMap(storedFilesOf);
  return stored.find((each) => !each.temporary && sameRelFileNode(store.filesOf(each).node, wanted))?.oid ?? null;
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

function parseSize(text: string, env: SessionEnvironment): Int8 {
  const [, number, unit] = /^\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(.*?)\s*$/is.exec(text) ?? [];
  const power = unit ? UNITS.findIndex((each) => each.toLowerCase() === unit.toLowerCase()) : 0;
  if (number === undefined || power < 0) {
    throw new SqlError('invalid_parameter_value', `invalid size: "${text}"`, {
      hint: `Valid units are ${UNITS.join(', ')}.`,
    });
  }
  const size = multiplyNumerics(
    numericType.parse(number, NO_TYPMOD, env),
    numericType.parse(String(1024 ** power), NO_TYPMOD, env),
  );
  return int8Type.parse(formatNumeric(roundNumeric(size, 0)), NO_TYPMOD, env);
}

export const RELATION_SIZES: Family = [
  fn('pg_relation_size(regclass)', (oid: Oid, env: SessionEnvironment) => forkSize(oid, 'main', env), {
    suspends: true,
  }),
  fn('pg_relation_size(regclass, text)', forkSize, { suspends: true }),
  sizeOf('pg_table_size', filesWithToast),
  sizeOf('pg_indexes_size', indexFiles),
  sizeOf('pg_total_relation_size', filesWithToast, indexFiles),
  sizeOfAllIn('database', DATABASE_NAMING),
  sizeOfAllIn('tablespace', TABLESPACE_NAMING),
  fn('pg_tablespace_location(oid)', tablespaceLocation),
  fn('pg_tablespace_databases(oid)', databasesUsing),
  fn('pg_size_bytes(text)', parseSize),
  fn('pg_size_pretty(int8)', prettySize),
  fn('pg_size_pretty(numeric)', prettyNumericSize),
  fn(
    'pg_relation_filenode(regclass)',
    (oid: Oid, env: SessionEnvironment) => filesWithToast(oid, env)[0]?.file ?? null,
  ),
  fn('pg_relation_filepath(regclass)', filePath),
  fn('pg_filenode_relation(oid, oid)', relationWithFile),
];
