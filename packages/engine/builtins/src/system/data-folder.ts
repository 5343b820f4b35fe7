/** Functions that read the data folder, which lies with storage. Each first waits for replay to catch up. */
import { posix } from 'node:path';
import { type FileFacts, SqlError, type Task, unsupported, waitFor } from '@quintet/runtime';
import { type CallSite, type Implementation, type Int8, type RecordValue, UTF8_ENCODING } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const MAX_READ_BYTES = 2 ** 30 - 5;
const SUSPENDS = { suspends: true };

function pathWithin(written: string): string {
  if (posix.isAbsolute(written)) throw unsupported('an absolute path to a server file');
  const path = posix.normalize(written);
  if (path.split('/')[0] !== '..') return path;
  throw new SqlError('insufficient_privilege', 'path must be in or below the current directory');
}

/** `action` is what the error says could not be done. */
function* factsOf(
  written: string,
  missingOk: boolean,
  action: string,
  { inspector }: SessionEnvironment,
): Task<FileFacts | undefined> {
  const path = pathWithin(written);
  yield* waitFor(inspector.awaitReplay(), 'IPC:RecoveryReplay');
  const facts = yield* waitFor(inspector.statFile(path), 'IO:DataFileRead');
  if (facts || missingOk) return facts;
  throw new SqlError('undefined_file', `could not ${action} "${written}": No such file or directory`);
}

function statFile({ resultFields: fields }: CallSite): Implementation {
  return function* (
    path: string,
    ...rest: [missingOk: boolean, SessionEnvironment] | [SessionEnvironment]
  ): Task<RecordValue | null> {
    const facts = yield* factsOf(path, rest[0] === true, 'stat file', rest.at(-1) as SessionEnvironment);
    if (!facts) return null;
    const times = [facts.accessedMs, facts.modifiedMs, facts.changedMs].map((ms) =>
      timestampFromUnixMs(ms - (ms % 1000)),
    );
    return { fields: fields!, values: [facts.size, ...times, null, facts.isFolder] };
  };
}

function* listFolder(path: string, missingOk: boolean, withDots: boolean, env: SessionEnvironment): Task<string[]> {
  const facts = yield* factsOf(path, missingOk, 'open directory', env);
  if (!facts) return [];
  if (!facts.isFolder) throw new SqlError('wrong_object_type', `could not open directory "${path}": Not a directory`);
  const entries = yield* waitFor(env.inspector.listFolder(pathWithin(path)), 'IO:DataFileRead');
  return [...(withDots ? ['.', '..'] : []), ...entries.map(({ name }) => name)];
}

/** A negative offset counts from the end. */
function* readBytes(
  path: string,
  offset: Int8,
  length: Int8,
  missingOk: boolean,
  env: SessionEnvironment,
): Task<Buffer | null> {
  if (length < 0) throw new SqlError('invalid_parameter_value', 'requested length cannot be negative');
  const facts = yield* factsOf(path, missingOk, 'open file', env);
  if (!facts) return null;
  if (facts.isFolder) throw new SqlError('wrong_object_type', `could not read file "${path}": Is a directory`);
  const start = Number(offset) + (offset < 0 ? facts.size : 0);
  if (start < 0) throw new SqlError('invalid_parameter_value', `could not seek in file "${path}": Invalid argument`);
  const end = Math.min(facts.size, start + Number(length));
  if (end - start > MAX_READ_BYTES) throw new SqlError('program_limit_exceeded', 'file length too large');
  const pieces: Buffer[] = [];
  for (let at = start; at < end && pieces.at(-1)?.length !== 0; at += pieces.at(-1)!.length) {
    pieces.push(yield* waitFor(env.inspector.readFile(pathWithin(path), at, end - at), 'IO:DataFileRead'));
  }
  return Buffer.concat(pieces);
}

function readers<T>(name: string, convert: (bytes: Buffer) => T): Family {
  function* read(
    path: string,
    offset: Int8,
    length: Int8,
    missingOk: boolean,
    env: SessionEnvironment,
  ): Task<T | null> {
    const bytes = yield* readBytes(path, offset, length, missingOk, env);
    return bytes && convert(bytes);
  }
  return [
    fn(`${name}(text)`, (path: string, env: SessionEnvironment) => read(path, 0, Infinity, false, env), SUSPENDS),
    fn(
      `${name}(text, int8, int8)`,
      (path: string, offset: Int8, length: Int8, env: SessionEnvironment) => read(path, offset, length, false, env),
      SUSPENDS,
    ),
    fn(`${name}(text, int8, int8, bool)`, read, SUSPENDS),
  ];
}

export const DATA_FOLDER: Family = [
  fn(['pg_stat_file(text)', 'pg_stat_file(text, bool)'], perCall(statFile), SUSPENDS),
  fn('pg_ls_dir(text)', (path: string, env: SessionEnvironment) => listFolder(path, false, false, env), SUSPENDS),
  fn('pg_ls_dir(text, bool, bool)', listFolder, SUSPENDS),
  readers('pg_read_binary_file', (bytes) => bytes),
  readers('pg_read_file', (bytes) => UTF8_ENCODING.decode(bytes)),
];
