/**
 * One session's settings. A value is the first that these layers have:
 *
 *     a function's     from its SET clause, until it returns
 *     SET LOCAL        until the transaction ends
 *     SET              until the session ends, if the transaction commits
 *     at connection    the client's, or else its role's or its database's; what RESET returns to
 *     the server's     from `-c`, the files or the declaration; a reload counts from the next statement
 *
 * Rolling back, to a savepoint too, takes back both kinds of SET.
 */
import type { SettingsAccess } from '@quintet/builtins';
import { Privilege, type Rights, RoleOid } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import {
  CUSTOM_SETTING_NAME,
  definitionOf,
  findSettingName,
  formatSetting,
  invalidSettingValue,
  parseSetting,
  readDateStyle,
  type ServerSettings,
  type SettingAssignments,
  type SettingLine,
  type SettingName,
  SETTINGS,
  type SettingValue,
  type SettingValues,
  SqlError,
  unrecognizedSetting,
  type ValueOfSetting,
} from '@quintet/runtime';
import { splitIdentifiers } from '@quintet/types';
import { readTimeZone } from './time-zone-setting.ts';
import { checkModeChange, checkModeInRecovery, isTransactionMode, TRANSACTION_MODES } from './transaction-modes.ts';
import type { SessionDefault } from '../security/admission.ts';
import type { Identity, IdentitySetting } from '../security/identity.ts';

export interface SettingsOwner {
  readonly identity: Identity;
  /** Those of the present role. */
  rights(): Rights;
  isInRecovery(): boolean;
  transaction(): Transaction;
  parameterStatus(name: string, value: string): void;
}

/** A declared name, or an application's own in lower case. */
type Key = string;
type Layer = Map<Key, SettingValue>;

const NAMES = Object.keys(SETTINGS) as SettingName[];
const FIXED_AT_CONNECTION = NAMES.filter((name) => definitionOf(name).context === 'superuser-backend');
const REPORTED = NAMES.filter((name) => definitionOf(name).reported);
/** These change often or differ between connections, and no plan depends on them. */
const UNPLANNED =
  /\.|transaction_|_timeout$|^log_|^(application_name|synchronous_commit|client_min_messages|search_path|role|session_authorization)$/;

/** These name places on the server's disk. */
const CONFIDENTIAL = /_directory$|_file$|_libraries$|^(extension_control_path|primary_conninfo)$/;
const FIXED_UNTIL: Readonly<Record<string, string>> = {
  internal: 'cannot be changed',
  postmaster: 'cannot be changed without restarting the server',
  sighup: 'cannot be changed now',
  'superuser-backend': 'cannot be set after connection start',
};

function isIdentity(key: Key): key is IdentitySetting {
  return key === 'role' || key === 'session_authorization';
}

function assign(layer: Layer, key: Key, value: SettingValue | undefined): void {
  if (value === undefined) layer.delete(key);
  else layer.set(key, value);
}

export class SessionSettings implements SettingsAccess {
  /** Rises whenever a value may have changed. */
  changes = 0;
  /** The innermost last. */
  readonly #ofCalls: Layer[] = [];
  readonly #local: Layer = new Map();
  readonly #session: Layer = new Map();
  readonly #atConnection: Layer = new Map();
  /** What has been read since the last change, as values and as text. */
  readonly #values: Layer = new Map();
  readonly #texts = new Map<Key, string>();
  /** Where each value of that layer came from that the client did not give. */
  readonly #sources = new Map<Key, string>();
  readonly #lastReported = new Map<SettingName, string>();
  /** The application's own settings that have been named here. Each exists for good, if only as the empty string. */
  readonly #named = new Set<Key>();
  #ofServer: SettingValues;
  #lastSeen: SettingValues;
  #serverRevision: number;
  #plannerKey: string | undefined;
  #needsReport = true;
  #modesAreDefaults = false;

  constructor(
    readonly server: ServerSettings,
    private readonly owner: SettingsOwner,
  ) {
    this.#ofServer = this.#lastSeen = server.values;
    this.#serverRevision = server.revision;
    this.#atConnection.set('session_authorization', owner.identity.authenticated.name);
  }

  get loadedMs(): number {
    return this.server.configuration.loadedMs;
  }

  /** Takes what the server has reloaded. It is called between statements, so none sees a setting change under it. */
  catchUp(): void {
    const { values, revision } = this.server;
    if (values === this.#lastSeen) return;
    this.#lastSeen = values;
    const kept = new Map(values);
    for (const name of FIXED_AT_CONNECTION) {
      if (this.#ofServer.has(name)) kept.set(name, this.#ofServer.get(name)!);
      else kept.delete(name);
    }
    [this.#ofServer, this.#serverRevision] = [kept, revision];
    this.#forgetReads();
  }

  /** A stored default may have ceased to be valid. That keeps nobody out: it is only complained of. */
  connect(
    defaults: readonly SessionDefault[],
    ofClient: SettingAssignments,
    complain: (message: string) => void,
  ): void {
    for (const { name, text, source } of defaults) {
      try {
        this.#atConnection.set(name, this.#parse(name, text));
        this.#sources.set(name, source);
        this.#forgetReads();
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        complain(error.message);
      }
    }
    for (const [spelling, text] of ofClient) {
      const key = this.#keyToSet(spelling, 'superuser-backend');
      this.#sources.delete(key);
      this.#atConnection.set(key, this.#parse(key, text));
      this.#forgetReads();
    }
  }

  get<Name extends SettingName>(name: Name): ValueOfSetting<Name> {
    let value = this.#values.get(name);
    if (value === undefined) this.#values.set(name, (value = this.#layered(name) ?? this.#fromServer(name)));
    return value as ValueOfSetting<Name>;
  }

  /** As SHOW prints it. */
  show(name: SettingName): string {
    let text = this.#texts.get(name);
    if (text === undefined) this.#texts.set(name, (text = formatSetting(definitionOf(name), this.get(name))));
    return text;
  }

  find(spelling: string): string | undefined {
    const name = findSettingName(spelling);
    if (name && !this.mayRead(name))
      throw new SqlError(
        'insufficient_privilege',
        `must be superuser or have privileges of pg_read_all_settings to examine "${name}"`,
      );
    if (name) return this.show(name);
    const key = spelling.toLowerCase();
    return (this.#layered(key) ?? this.#ofServer.get(key)?.value ?? (this.#named.has(key) ? '' : undefined)) as
      string | undefined;
  }

  /** What RESET would make it. */
  resetValue(name: SettingName): SettingValue {
    return this.#atConnection.get(name) ?? this.#fromServer(name);
  }

  /** In the words of `pg_settings.source`. */
  sourceOf(name: SettingName): string {
    if ([this.#local, this.#session, ...this.#ofCalls].some((layer) => layer.has(name))) return 'session';
    if (this.#atConnection.has(name)) return this.#sources.get(name) ?? 'client';
    return this.#ofServer.get(name)?.source ?? 'default';
  }

  /** The line that the present value comes from, if one does. */
  placeOf(name: SettingName): SettingLine | undefined {
    return this.#layered(name) === undefined ? this.#ofServer.get(name)?.place : undefined;
  }

  /** Two sessions with the same key, and the same version of the catalog, would make the same plans. */
  get plannerKey(): string {
    return (this.#plannerKey ??=
      this.#serverRevision +
      JSON.stringify(
        [
          ...new Map([
            ...this.#atConnection,
            ...this.#session,
            ...this.#local,
            ...this.#ofCalls.flatMap((layer) => [...layer]),
          ]),
        ].filter(([key]) => !UNPLANNED.test(key)),
      ));
  }

  set(spelling: string, text: string | undefined, local: boolean): void {
    const key = this.#keyToSet(spelling);
    if (isIdentity(key) && text === undefined) this.owner.identity.admit(key, undefined);
    this.#assign(key, text, local);
    if (key === 'session_authorization') this.#assign('role', 'none', local);
  }

  mayRead(name: SettingName): boolean {
    return !CONFIDENTIAL.test(name) || this.owner.rights().hasPrivilegesOf(RoleOid.pg_read_all_settings);
  }

  /** Whether the present role has the privilege to. */
  maySet(spelling: string): boolean {
    const name = findSettingName(spelling);
    if (!name || !definitionOf(name).context.startsWith('superuser')) return true;
    const rights = this.owner.rights();
    return rights.has(rights.securables.parameter(name), Privilege.SET);
  }

  /** For a value that is stored for later sessions. */
  validate(spelling: string, text: string | undefined): void {
    const key = this.#keyToSet(spelling);
    if (text !== undefined && !isIdentity(key)) this.#parse(key, text);
  }

  /** For a value that is stored for the whole server, whatever its context. */
  checkValue(name: SettingName, text: string): void {
    this.#parse(name, text);
  }

  #assign(key: Key, text: string | undefined, local: boolean): void {
    const transaction = this.owner.transaction();
    let value = text === undefined ? undefined : this.#parse(key, text);
    if (!findSettingName(key)) this.#named.add(key);
    if (isTransactionMode(key)) {
      value ??= this.get(`default_${key}`);
      checkModeChange(key, value, this.get(key), transaction);
      if (this.owner.isInRecovery()) checkModeInRecovery(key, value);
      local = true;
    } else if (local) value ??= this.#atConnection.get(key) ?? this.#fromServer(key);
    const ofCall = this.#ofCalls.findLast((layer) => layer.has(key));
    if (ofCall) this.#changeForCall(ofCall, key, value ?? this.#atConnection.get(key) ?? this.#fromServer(key));
    if (!ofCall || !local) this.#change(key, value, local, transaction);
    if (isTransactionMode(key)) this.#applyIsolation(transaction);
  }

  /** Gives settings other values for the time of a function's call. The result takes them back. */
  override(assignments: readonly (readonly [spelling: string, text: string])[]): () => void {
    const layer: Layer = new Map();
    for (const [spelling, text] of assignments) {
      const key = this.#keyToSet(spelling);
      if (isTransactionMode(key))
        throw new SqlError('feature_not_supported', `parameter "${key}" cannot be set locally in functions`);
      layer.set(key, this.#parse(key, text));
    }
    this.#ofCalls.push(layer);
    if (layer.size > 0) this.#forgetReads();
    return () => {
      this.#ofCalls.pop();
      if (layer.size > 0) this.#forgetReads();
    };
  }

  resetAll(): void {
    for (const key of new Set([...this.#session.keys(), ...this.#local.keys()])) {
      if (!isTransactionMode(key) && !isIdentity(key)) this.#assign(key, undefined, false);
    }
  }

  /** Gives a new transaction the session's default modes. */
  startTransaction(transaction: Transaction): void {
    if (!this.#modesAreDefaults) {
      for (const mode of TRANSACTION_MODES) this.#atConnection.set(mode, this.get(`default_${mode}`));
      if (this.owner.isInRecovery()) this.#atConnection.set('transaction_read_only', true);
      this.#forgetReads();
      this.#modesAreDefaults = true;
    }
    this.#applyIsolation(transaction);
  }

  /** Something that a setting is derived from has changed. The present transaction keeps its modes. */
  refresh(): void {
    this.#forgetReads();
  }

  /** Tells the client of the settings that it follows: all at first, and later those that have changed. */
  report(): void {
    if (!this.#needsReport) return;
    this.#needsReport = false;
    for (const name of REPORTED) {
      const text = this.show(name);
      if (this.#lastReported.get(name) === text) continue;
      this.#lastReported.set(name, text);
      this.owner.parameterStatus(name, text);
    }
  }

  #layered(key: Key): SettingValue | undefined {
    const ofCall = this.#ofCalls.findLast((layer) => layer.has(key));
    return ofCall?.get(key) ?? this.#local.get(key) ?? this.#session.get(key) ?? this.#atConnection.get(key);
  }

  #applyIsolation(transaction: Transaction): void {
    const level = this.get('transaction_isolation');
    transaction.isolation = level === 'read uncommitted' ? 'read committed' : level;
    // READ ONLY inside a savepoint can be taken back, so it promises nothing.
    if (level !== 'serializable' || transaction.hasSnapshot || transaction.inSubtransaction) return;
    if (!this.get('transaction_read_only')) transaction.access = 'read write';
    else transaction.access = this.get('transaction_deferrable') ? 'deferrable' : 'read only';
  }

  #change(key: Key, value: SettingValue | undefined, local: boolean, transaction: Transaction): void {
    const [localBefore, sessionBefore] = [this.#local.get(key), this.#session.get(key)];
    assign(this.#local, key, local ? value : undefined);
    if (!local) assign(this.#session, key, value);
    this.#forgetReads();
    transaction.onSessionAbort(() => {
      assign(this.#local, key, localBefore);
      assign(this.#session, key, sessionBefore);
      this.#forgetReads();
    });
    if (local) transaction.onEnd(() => this.#local.delete(key) && this.#forgetReads());
  }

  #changeForCall(layer: Layer, key: Key, value: SettingValue): void {
    const before = layer.get(key)!;
    layer.set(key, value);
    this.#forgetReads();
    this.owner.transaction().onSessionAbort(() => {
      layer.set(key, before);
      this.#forgetReads();
    });
  }

  #forgetReads(): void {
    this.changes++;
    this.#values.clear();
    this.#texts.clear();
    this.owner.identity.settingsChanged();
    this.#plannerKey = undefined;
    this.#needsReport = true;
    this.#modesAreDefaults = false;
  }

  #keyToSet(spelling: string, alsoAllowed?: 'superuser-backend'): Key {
    const name = findSettingName(spelling);
    if (!name) {
      if (CUSTOM_SETTING_NAME.test(spelling)) return spelling.toLowerCase();
      if (!spelling.includes('.')) throw unrecognizedSetting(spelling);
      throw new SqlError('invalid_name', `invalid configuration parameter name "${spelling}"`);
    }
    const { context } = definitionOf(name);
    const refusal = context === alsoAllowed ? undefined : FIXED_UNTIL[context];
    if (refusal) throw new SqlError('cant_change_runtime_param', `parameter "${name}" ${refusal}`);
    if (!this.maySet(name))
      throw new SqlError('insufficient_privilege', `permission denied to set parameter "${name}"`);
    return name;
  }

  /** The server's settings know nothing of zones, so they hold `TimeZone` as it was written. */
  #fromServer(name: Key): SettingValue {
    if (name === 'in_hot_standby') return this.owner.isInRecovery() ? 'on' : 'off';
    if (name === 'is_superuser')
      return this.owner.rights().of(this.owner.identity.outerRole).isSuperuser ? 'on' : 'off';
    const value = this.#ofServer.get(name)?.value ?? (name in SETTINGS ? SETTINGS[name as SettingName].default : '');
    return name === 'TimeZone' ? readTimeZone(value as string) : value;
  }

  #parse(key: Key, text: string): SettingValue {
    const name = findSettingName(key);
    if (isIdentity(key)) this.owner.identity.admit(key, text);
    if (name === 'DateStyle') return readDateStyle(text, this.get(name));
    if (name === 'search_path' && !splitIdentifiers(text, ',')) throw invalidSettingValue(name, text);
    if (name === 'TimeZone') return readTimeZone(text);
    return name ? parseSetting(name, definitionOf(name), text) : text;
  }
}
