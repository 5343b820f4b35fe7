/** Functions that tell of the session, its settings and its transaction. */
import { INVALID_OID, type Oid, SqlError, type Task, unrecognizedSetting, waitFor } from '@quintet/runtime';
import { inetType, NO_TYPMOD, arrayOf, type ArrayValue, findEncoding, type Value } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { ClientAddress, Endpoint, SessionEnvironment } from '../session-environment.ts';

/** PostgreSQL's encodings, in the order of their numbers. */
const ENCODINGS = `
  SQL_ASCII EUC_JP EUC_CN EUC_KR EUC_TW EUC_JIS_2004 UTF8 MULE_INTERNAL LATIN1 LATIN2 LATIN3 LATIN4 LATIN5 LATIN6 LATIN7
  LATIN8 LATIN9 LATIN10 WIN1256 WIN1258 WIN866 WIN874 KOI8R WIN1251 WIN1252 ISO_8859_5 ISO_8859_6 ISO_8859_7 ISO_8859_8
  WIN1250 WIN1253 WIN1254 WIN1255 WIN1257 KOI8U SJIS BIG5 GBK UHC GB18030 JOHAB SHIFT_JIS_2004`.match(/\w+/g)!;
const LONGEST_NAP_MS = 3_600_000;

function currentSetting(name: string, missingOk: boolean, { settings }: SessionEnvironment): string | null {
  const value = settings.find(name);
  if (value === undefined && !missingOk) throw unrecognizedSetting(name);
  return value ?? null;
}

function setConfig(name: string | null, value: string | null, local: boolean | null, env: SessionEnvironment): Value {
  if (name === null) throw new SqlError('null_value_not_allowed', 'SET requires parameter name');
  env.settings.set(name, value ?? undefined, local ?? false);
  return currentSetting(name, false, env);
}

function roleName(oid: Oid, { catalog }: SessionEnvironment): string {
  const role = catalog.rights.of(oid).definition;
  if (role) return role.name;
  throw new SqlError('undefined_object', `invalid role OID: ${oid}`);
}

function currentSchema({ catalog }: SessionEnvironment): string | null {
  const { createsTemporary, explicit } = catalog.path;
  if (createsTemporary) return catalog.temporarySchemaName;
  return explicit[0] === undefined ? null : catalog.namespaceName(explicit[0]);
}

export function* pause(seconds: number, { clock }: SessionEnvironment): Task<string> {
  const endMs = clock.monotonicMs() + seconds * 1000;
  for (let leftMs = seconds * 1000; leftMs > 0; leftMs = endMs - clock.monotonicMs()) {
    let wake!: () => void;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const timer = clock.after(Math.min(leftMs, LONGEST_NAP_MS), wake);
    try {
      yield* waitFor(woken, 'Timeout:PgSleep');
    } finally {
      timer.cancel();
    }
  }
  return '';
}

function blockersOf(pid: number, { transaction }: SessionEnvironment): number[] {
  return transaction.manager.locks.blockersOf(pid);
}

function endpointFunctions(side: string, pick: (address: ClientAddress | undefined) => Endpoint | undefined): Family {
  const endpointOf = ({ peers, pid }: SessionEnvironment): Endpoint | undefined => pick(peers.get(pid)?.link.address);
  return [
    fn(`inet_${side}_addr()`, (env: SessionEnvironment) => {
      const endpoint = endpointOf(env);
      return endpoint ? inetType.parse(endpoint.host, NO_TYPMOD, env) : null;
    }),
    fn(`inet_${side}_port()`, (env: SessionEnvironment) => endpointOf(env)?.port ?? null),
  ];
}

function counting(isCounted: (value: Value) => boolean): Body {
  return perCall(
    ({ spread }) =>
      (values: readonly Value[]) =>
        (spread ? (values[0] as ArrayValue | null)?.elements : values)?.filter(isCounted).length ?? null,
  );
}

export const SESSION_FUNCTIONS: Family = [
  fn(
    'version()',
    (env: SessionEnvironment) =>
      `PostgreSQL ${env.setting('server_version')} on ${process.arch}-${process.platform}, Node.js ${process.version}, 64-bit`,
  ),
  fn('current_database()', ({ catalog }: SessionEnvironment) => catalog.databaseName),
  fn(['current_user()', 'getpgusername()'], (env: SessionEnvironment) => roleName(env.identity.role, env)),
  fn('session_user()', (env: SessionEnvironment) => roleName(env.identity.sessionRole, env)),
  fn('current_schema()', currentSchema),
  fn('current_schemas(bool)', (withImplicit: boolean, { catalog }: SessionEnvironment) =>
    arrayOf(catalog.path[withImplicit ? 'effective' : 'explicit'].map((oid) => catalog.namespaceName(oid))),
  ),
  fn('pg_my_temp_schema()', ({ catalog }: SessionEnvironment) => catalog.path.temporarySchema ?? INVALID_OID),
  fn('pg_is_other_temp_schema(oid)', (oid: Oid, { catalog }: SessionEnvironment) =>
    catalog.isOtherTemporarySchema(oid),
  ),
  fn('pg_backend_pid()', ({ pid }: SessionEnvironment) => pid),
  fn('current_query()', ({ peers, pid }: SessionEnvironment) => peers.get(pid)?.query ?? null),
  endpointFunctions('client', (address) => address),
  endpointFunctions('server', (address) => address?.server),
  fn('pg_postmaster_start_time()', ({ server }: SessionEnvironment) => timestampFromUnixMs(server.startedAtMs)),
  fn('getdatabaseencoding()', (env: SessionEnvironment) => env.setting('server_encoding')),
  fn('pg_client_encoding()', (env: SessionEnvironment) => env.setting('client_encoding')),
  fn('pg_encoding_to_char(int4)', (encoding: number) => ENCODINGS[encoding] ?? ''),
  fn('pg_char_to_encoding(name)', (name: string) => ENCODINGS.indexOf(findEncoding(name)?.name ?? '')),

  fn('current_setting(text)', (name: string, env: SessionEnvironment) => currentSetting(name, false, env)),
  fn('current_setting(text, bool)', currentSetting),
  fn('set_config(text, text, bool)', setConfig),

  fn('pg_blocking_pids(int4)', (pid: number, env: SessionEnvironment) => arrayOf(blockersOf(pid, env))),
  fn('pg_isolation_test_session_is_blocked(int4, int4[])', (pid: number, pids: ArrayValue, env: SessionEnvironment) =>
    [...blockersOf(pid, env), ...env.transaction.manager.serializable.safeSnapshotBlockers(pid)].some((blocker) =>
      pids.elements.includes(blocker),
    ),
  ),
  fn('pg_export_snapshot()', ({ transaction }: SessionEnvironment) => transaction.exportSnapshot()),
  fn('pg_safe_snapshot_blocking_pids(int4)', (pid: number, { transaction }: SessionEnvironment) =>
    arrayOf(transaction.manager.serializable.safeSnapshotBlockers(pid)),
  ),
  fn('pg_sleep(float8)', pause, { suspends: true }),

  fn(
    'pg_typeof(any)',
    perCall(
      ({ argumentTypes }) =>
        () =>
          argumentTypes[0]!.oid,
    ),
  ),
  fn(
    'num_nulls(any)',
    counting((value) => value === null),
  ),
  fn(
    'num_nonnulls(any)',
    counting((value) => value !== null),
  ),
];
