/**
 * The values that a server runs with. Each is the first that these have:
 *
 *     the command line     `-c name=value`, which is one process's own
 *     the files            their last line on that setting
 *     the declaration
 *
 * A reload takes all of the files' changes or none. Only a setting that is read at the start keeps its old value, and
 * is marked as waiting for a restart.
 */
import { SqlError } from '../errors/sql-error.ts';
import type { SettingValue } from '../settings/definition.ts';
import {
  CUSTOM_SETTING_NAME,
  definitionOf,
  findSettingName,
  nearestSettingName,
  type SettingAssignments,
  type SettingName,
  SETTINGS,
  type Settings,
  unrecognizedSetting,
  type ValueOfSetting,
} from '../settings/settings.ts';
import { parseSetting } from '../settings/text-form.ts';
import type { Lifetime } from '../time/lifetime.ts';
import type { SettingLine } from './file-syntax.ts';

/** What the files said, and when, by the wall clock. */
export interface Configuration {
  readonly lines: readonly SettingLine[];
  readonly loadedMs: number;
}

/** Where a value came from, in the words of `pg_settings.source`. */
export type SettingSource = 'default' | 'configuration file' | 'command line';

export interface SettingOrigin {
  readonly value: SettingValue;
  readonly source: SettingSource;
  readonly place?: SettingLine;
}

/** By declared name, or by an application's own in lower case. It never changes: a reload makes another. */
export type SettingValues = ReadonlyMap<string, SettingOrigin>;

/** What a reload would make of a line. */
export interface JudgedLine extends SettingLine {
  readonly applies: boolean;
}

/** These are a session's or a transaction's, or say where the files are. */
const NOT_IN_FILES = /^(role|session_authorization|transaction_\w+|config_file)$/;

export function mayBeInFile(name: SettingName): boolean {
  return definitionOf(name).context !== 'internal' && !NOT_IN_FILES.test(name);
}

export function needsRestart(name: string): string {
  return `parameter "${name}" cannot be changed without restarting the server`;
}

function keyOf(spelling: string): string {
  return findSettingName(spelling) ?? spelling.toLowerCase();
}

function valueIn(values: SettingValues, key: string): SettingValue | undefined {
  return values.get(key)?.value ?? (key in SETTINGS ? SETTINGS[key as SettingName].default : undefined);
}

/** The whole complaint is in the message, since a terminal and a log show nothing else. */
function complaint(message: string, spelling: string, place = ''): string {
  const nearest = findSettingName(spelling) ? undefined : nearestSettingName(spelling);
  return `${message}${place}${nearest ? `: did you mean "${nearest}"?` : ''}`;
}

export class ServerSettings implements Settings {
  values: SettingValues = new Map();
  /** Rises when a reload changes a value. */
  revision = 0;
  /** The last that was taken. */
  configuration: Configuration = { lines: [], loadedMs: 0 };
  pendingRestart: ReadonlySet<string> = new Set();
  #commandLine: SettingValues = new Map();
  #defaults: SettingValues = new Map();
  readonly #checks = new Map<SettingName, (value: string) => unknown>();
  readonly #listeners = new Set<() => void>();

  /** A bad name or value throws. `defaults` stand in for the declared ones. */
  constructor(commandLine: SettingAssignments = [], defaults: SettingAssignments = []) {
    this.#commandLine = this.#parseAll(commandLine, 'command line');
    this.#defaults = this.#parseAll(defaults, 'default');
    this.values = this.#combine([]);
  }

  get<Name extends SettingName>(name: Name): ValueOfSetting<Name> {
    return (this.values.get(name)?.value ?? SETTINGS[name].default) as ValueOfSetting<Name>;
  }

  sourceOf(name: SettingName): SettingSource {
    return this.values.get(name)?.source ?? 'default';
  }

  /** For a service that has yet to start. A bad line throws. */
  startWith(configuration: Configuration): void {
    this.values = this.#combine(configuration.lines);
    this.configuration = configuration;
  }

  /** For a copy of the server, which starts with what this one has read. */
  copy(): ServerSettings {
    const copy = new ServerSettings();
    [copy.#commandLine, copy.#defaults] = [this.#commandLine, this.#defaults];
    copy.startWith(this.configuration);
    return copy;
  }

  /** Gives the settings that have changed. A bad line throws, and then none has. `announceReload` is to follow. */
  reload(configuration: Configuration): string[] {
    const [before, after] = [this.values, this.#combine(configuration.lines)];
    const keys = [...new Set([...before.keys(), ...after.keys()])];
    const differing = keys.filter((key) => valueIn(before, key) !== valueIn(after, key));
    const pending = new Set(differing.filter((key) => this.#isFixed(key)));
    for (const key of pending) {
      if (before.has(key)) after.set(key, before.get(key)!);
      else after.delete(key);
    }
    [this.values, this.configuration, this.pendingRestart] = [after, configuration, pending];
    if (differing.length > pending.size) this.revision++;
    return differing.filter((key) => !pending.has(key));
  }

  /** Calls back at each reload, even one that changes no setting, since other files may have changed. */
  onReload(lifetime: Lifetime, listener: () => void): void {
    this.#listeners.add(listener);
    lifetime.onEnd(() => this.#listeners.delete(listener));
  }

  /** Gives what the listeners threw. */
  announceReload(): unknown[] {
    return [...this.#listeners].flatMap((listener) => {
      try {
        return (listener(), []);
      } catch (error) {
        return [error];
      }
    });
  }

  /** As `Lifetime.every`, with an interval that a reload may change. Zero means never. */
  every(lifetime: Lifetime, intervalMs: () => number, callback: () => void | Promise<void>): void {
    let present: { readonly intervalMs: number; readonly part: Lifetime } | undefined;
    const schedule = (): void => {
      if (present?.intervalMs === intervalMs()) return;
      present?.part.end();
      present = { intervalMs: intervalMs(), part: lifetime.part() };
      if (present.intervalMs > 0) present.part.every(present.intervalMs, callback);
    };
    schedule();
    this.onReload(lifetime, schedule);
  }

  /** For a setting whose good values only a higher layer knows. It throws if the present value is bad. */
  addCheck(name: SettingName, check: (value: string) => unknown): void {
    this.#checks.set(name, check);
    const place = this.values.get(name)?.place;
    if (place) this.#combine([place]);
    else check(String(this.get(name)));
  }

  /** For `pg_file_settings`. */
  judge(lines: readonly SettingLine[]): JudgedLine[] {
    const outcomes = this.#parseLines(lines);
    const areSound = outcomes.every(({ error }) => !error);
    return outcomes.map(({ place, value, error }) => {
      const key = keyOf(place.name);
      if (error) return { ...place, error: complaint(error, place.name), applies: false };
      const counts = value !== undefined && !this.#commandLine.has(key);
      if (counts && this.#isFixed(key) && value !== valueIn(this.values, key))
        return { ...place, error: needsRestart(key), applies: false };
      return { ...place, applies: counts && areSound };
    });
  }

  #isFixed(key: string): boolean {
    return key in SETTINGS && definitionOf(key as SettingName).context === 'postmaster';
  }

  #combine(lines: readonly SettingLine[]): Map<string, SettingOrigin> {
    const values = new Map(this.#defaults);
    for (const { place, value, error } of this.#parseLines(lines)) {
      const where = place.line > 0 ? ` in file "${place.file}" line ${place.line}` : '';
      if (error) throw new SqlError('config_file_error', complaint(error, place.name, where));
      if (value !== undefined) values.set(keyOf(place.name), { value, source: 'configuration file', place });
    }
    return new Map([...values, ...this.#commandLine]);
  }

  /** A line that a later one overrides has no value, so a bad one does no harm. */
  #parseLines(lines: readonly SettingLine[]): { place: SettingLine; value?: SettingValue; error?: string }[] {
    const last = new Map(lines.map((line) => [keyOf(line.name), line]));
    return lines.map((place) => {
      if (place.error) return { place, error: place.error };
      if (last.get(keyOf(place.name)) !== place) return { place };
      try {
        return { place, value: this.#parse(place.name, place.value, 'configuration file') };
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        return { place, error: error.message };
      }
    });
  }

  #parseAll(assignments: SettingAssignments, source: SettingSource): SettingValues {
    const origins = Array.from(assignments, ([name, text]): [string, SettingOrigin] => {
      try {
        return [keyOf(name), { value: this.#parse(name, text, source), source }];
      } catch (error) {
        throw error instanceof SqlError ? new SqlError(error.condition, complaint(error.message, name)) : error;
      }
    });
    return new Map(origins);
  }

  #parse(spelling: string, text: string, source: SettingSource): SettingValue {
    const name = findSettingName(spelling);
    if (!name) {
      if (CUSTOM_SETTING_NAME.test(spelling)) return text;
      throw unrecognizedSetting(spelling);
    }
    const definition = definitionOf(name);
    if (source === 'configuration file' ? !mayBeInFile(name) : definition.context === 'internal')
      throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be changed`);
    this.#checks.get(name)?.(text);
    return parseSetting(name, definition, text);
  }
}
