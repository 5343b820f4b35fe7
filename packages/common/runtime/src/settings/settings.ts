/** The table of all settings. */
import { nearestName } from '../configuration/nearest-name.ts';
import { SqlError, unsupported } from '../errors/sql-error.ts';
import { ACCESS_SETTINGS } from './access-settings.ts';
import type { SettingDefinition } from './definition.ts';
import { HINT_SETTINGS } from './hint-settings.ts';
import { MISSING_SETTINGS } from './missing-settings.ts';
import { PLANNER_SETTINGS } from './planner-settings.ts';
import { REPLICATION_SETTINGS } from './replication-settings.ts';
import { REPORTING_SETTINGS } from './reporting-settings.ts';
import { ROUTINE_SETTINGS } from './routine-settings.ts';
import { SERVICE_SETTINGS } from './service-settings.ts';
import { SESSION_SETTINGS } from './session-settings.ts';
import { TEXT_SEARCH_SETTINGS } from './text-search-settings.ts';
import { VACUUM_SETTINGS } from './vacuum-settings.ts';

export const SETTINGS = {
  ...SERVICE_SETTINGS,
  ...SESSION_SETTINGS,
  ...PLANNER_SETTINGS,
  ...VACUUM_SETTINGS,
  ...TEXT_SEARCH_SETTINGS,
  ...ROUTINE_SETTINGS,
  ...ACCESS_SETTINGS,
  ...REPLICATION_SETTINGS,
  ...REPORTING_SETTINGS,
  ...HINT_SETTINGS,
};

/** As the manual and `pg_settings.category` group them. */
export const SETTING_CATEGORIES: Readonly<Record<string, Readonly<Record<string, SettingDefinition>>>> = {
  Services: SERVICE_SETTINGS,
  Sessions: SESSION_SETTINGS,
  Security: ACCESS_SETTINGS,
  'Logs and statistics': REPORTING_SETTINGS,
  Planner: PLANNER_SETTINGS,
  Vacuum: VACUUM_SETTINGS,
  'Functions, triggers and extensions': ROUTINE_SETTINGS,
  'Archiving, recovery and replication': REPLICATION_SETTINGS,
  'Text search': TEXT_SEARCH_SETTINGS,
  'Hints that change nothing': HINT_SETTINGS,
};

/** Settings with a dot in their name belong to applications, and hold any text. */
export const CUSTOM_SETTING_NAME = /^[\p{L}_][\p{L}\d_$]*(\.[\p{L}_][\p{L}\d_$]*)+$/u;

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

export function categoryOf(name: SettingName): string {
  return Object.entries(SETTING_CATEGORIES).find(([, settings]) => name in settings)![0];
}

function isMissing(spelling: string): boolean {
  return MISSING_SETTINGS.match(/\w+/g)!.includes(spelling.toLowerCase());
}

export function nearestSettingName(spelling: string): string | undefined {
  return isMissing(spelling) ? undefined : nearestName(spelling, Object.keys(SETTINGS));
}

export function unrecognizedSetting(spelling: string): SqlError {
  if (isMissing(spelling)) return unsupported(`configuration parameter "${spelling}"`);
  const nearest = nearestSettingName(spelling);
  const hint = nearest && `Perhaps you meant "${nearest}".`;
  return new SqlError('undefined_object', `unrecognized configuration parameter "${spelling}"`, { hint });
}

/** Names and values as the user wrote them. */
export type SettingAssignments = Iterable<readonly [name: string, value: string]>;
