/** `pg_settings`, which shows the values in force, and `pg_file_settings`, which shows what a reload would do. */
import { RoleOid, type SystemRow } from '@quintet/catalog';
import {
  categoryOf,
  definitionOf,
  formatSetting,
  type SettingName,
  type SettingValue,
  waitFor,
} from '@quintet/runtime';
import { arrayOf } from '@quintet/types';
import type { RowSources } from '../system-views/rows.ts';
import type { SessionState } from './session-state.ts';
import { SETTING_NAMES } from './set-and-show.ts';

function settingRow(name: SettingName, { settings, catalog }: SessionState): SystemRow {
  const definition = definitionOf(name);
  const text = (value: SettingValue): string => formatSetting(definition, value, false);
  const place = catalog.rights.hasPrivilegesOf(RoleOid.pg_read_all_settings) ? settings.placeOf(name) : undefined;
  return {
    name,
    setting: text(settings.get(name)),
    category: categoryOf(name),
    short_desc: definition.description,
    context: definition.context,
    vartype: definition.type,
    source: settings.sourceOf(name),
    ...('min' in definition && { unit: definition.unit, min_val: text(definition.min), max_val: text(definition.max) }),
    enumvals: definition.type === 'enum' ? arrayOf(definition.values) : null,
    boot_val: text(definition.default),
    reset_val: text(settings.resetValue(name)),
    sourcefile: place?.file,
    sourceline: place?.line,
    pending_restart: settings.server.pendingRestart.has(name),
  };
}

export const SETTING_VIEWS: RowSources = {
  pg_settings: (env) => SETTING_NAMES.filter((name) => env.settings.mayRead(name)).map((name) => settingRow(name, env)),
  pg_file_settings: {
    *gather({ inspector, settings }) {
      const lines = yield* waitFor(inspector.readConfiguration(), 'IO:AutoFileRead');
      return settings.server.judge(lines).map(({ file, line, name, value, applies, error }, index) => ({
        sourcefile: file,
        sourceline: line || null,
        seqno: index + 1,
        name: name || null,
        setting: name ? value : null,
        applied: applies,
        error: error || null,
      }));
    },
  },
};
