/** The table of all settings, and the values that a server was started with. */
import { SqlError } from '../errors/sql-error.ts';
import { ACCESS_SETTINGS } from './access-settings.ts';
import type { SettingDefinition, SettingValue } from './definition.ts';
import { PLANNER_SETTINGS } from './planner-settings.ts';
import { REPLICATION_SETTINGS } from './replication-settings.ts';
import { ROUTINE_SETTINGS } from './routine-settings.ts';
import { SERVER_SETTINGS } from './server-settings.ts';
import { SESSION_SETTINGS } from './session-settings.ts';
import { parseSetting } from './text-form.ts';
import { TEXT_SEARCH_SETTINGS } from './text-search-settings.ts';
import { VACUUM_SETTINGS } from './vacuum-settings.ts';

export const SETTINGS = {
  ...SERVER_SETTINGS,
  ...SESSION_SETTINGS,
  ...PLANNER_SETTINGS,
  ...VACUUM_SETTINGS,
  ...TEXT_SEARCH_SETTINGS,
  ...ROUTINE_SETTINGS,
  ...ACCESS_SETTINGS,
  ...REPLICATION_SETTINGS,
};

/** A name as it is declared, such as `TimeZone`. Users may write it in any case. */
export type SettingName = keyof typeof SETTINGS;
export type ValueOfSetting<Name extends SettingName> = (typeof SETTINGS)[Name]['default'];

/** Reads settings. Numbers count in the declared unit: `shared_buffers` in pages, `work_mem` in kB. */
export interface Settings {
  get<Name extends SettingName>(name: Name): ValueOfSetting<Name>;
}

const NAMES = new Map(Object.keys(SETTINGS).map((name) => [name.toLowerCase(), name as SettingName]));

export function findSettingName(spelling: string): SettingName | undefined {
  return NAMES.get(spelling.toLowerCase());
}

export function definitionOf(name: SettingName): SettingDefinition {
  return SETTINGS[name];
}

export function unrecognizedSetting(spelling: string): SqlError {
  return new SqlError('undefined_object', `unrecognized configuration parameter "${spelling}"`);
}

/** Where a value came from, in the words of `pg_settings.source`. */
export type SettingSource = 'default' | 'configuration file' | 'command line';

/** Names and values as the user wrote them. */
export type SettingAssignments = Iterable<readonly [name: string, value: string]>;

export class ServerSettings implements Settings {
  readonly #values = new Map<SettingName, { value: SettingValue; source: SettingSource }>();
  /** Settings with a dot in their name belong to applications, and hold any text. Their names are in lower case. */
  readonly custom = new Map<string, string>();

  /** The command line overrides the file. A bad name or value throws. */
  constructor(commandLine: SettingAssignments = [], configurationFile: SettingAssignments = []) {
    for (const [name, text] of configurationFile) this.#assign(name, text, 'configuration file');
    for (const [name, text] of commandLine) this.#assign(name, text, 'command line');
  }

  get<Name extends SettingName>(name: Name): ValueOfSetting<Name> {
    return (this.#values.get(name)?.value ?? SETTINGS[name].default) as ValueOfSetting<Name>;
  }

  sourceOf(name: SettingName): SettingSource {
    return this.#values.get(name)?.source ?? 'default';
  }

  #assign(spelling: string, text: string, source: SettingSource): void {
    const name = findSettingName(spelling);
    if (!name) {
      if (!spelling.includes('.')) throw unrecognizedSetting(spelling);
      this.custom.set(spelling.toLowerCase(), text);
      return;
    }
    const definition = definitionOf(name);
    if (definition.context === 'internal') {
      throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be changed`);
    }
    this.#values.set(name, { value: parseSetting(name, definition, text), source });
  }
}
