import { format } from 'prettier';
import { expect, test } from 'vitest';
import { ACCESS_SETTINGS } from './access-settings.ts';
import { parseConfigurationFile, parseSettingArgument } from './configuration-file.ts';
import type { SettingDefinition } from './definition.ts';
import { PLANNER_SETTINGS } from './planner-settings.ts';
import { REPLICATION_SETTINGS } from './replication-settings.ts';
import { ROUTINE_SETTINGS } from './routine-settings.ts';
import { SERVER_SETTINGS } from './server-settings.ts';
import { SESSION_SETTINGS } from './session-settings.ts';
import { ServerSettings } from './settings.ts';
import { formatSetting } from './text-form.ts';
import { TEXT_SEARCH_SETTINGS } from './text-search-settings.ts';
import { VACUUM_SETTINGS } from './vacuum-settings.ts';

const INTRODUCTION = `# Settings

Settings have PostgreSQL's names, units and meanings. A server reads them once, at its start, from \`postgresql.conf\` in
the data folder, then from \`postgresql.auto.conf\`, and then from \`-c name=value\`. An unknown name or a bad value stops it. There is no reload.

\`\`\`sh
quintet start -c shared_buffers=1GB -c frontend_buffers=512MB -c log_min_messages=info
\`\`\`

A session may \`SET\`, \`SET LOCAL\` and \`RESET\` those marked so, or give them when it connects. A rollback takes a \`SET\`
back. A name with a dot in it, such as \`app.tenant\`, is the application's own and holds any text. A planner setting for a
kind of plan that Quintet never makes, such as a parallel one, is accepted and changes nothing.
`;

const SECTIONS = {
  Services: SERVER_SETTINGS,
  Sessions: SESSION_SETTINGS,
  Security: ACCESS_SETTINGS,
  Planner: PLANNER_SETTINGS,
  Vacuum: VACUUM_SETTINGS,
  'Functions, triggers and extensions': ROUTINE_SETTINGS,
  'Archiving, recovery and replication': REPLICATION_SETTINGS,
  'Text search': TEXT_SEARCH_SETTINGS,
};

function section([title, settings]: [string, Record<string, SettingDefinition>]): string {
  const rows = Object.entries(settings).map(tableRow);
  return [`\n## ${title}\n`, '| Name | Default | Changed | Meaning |', '|---|---|---|---|', ...rows].join('\n');
}

function tableRow([name, definition]: [string, SettingDefinition]): string {
  const { context, description } = definition;
  const changed =
    context === 'internal' ? 'Never' : ['user', 'superuser'].includes(context) ? 'Also by SET' : 'At start';
  const shown = formatSetting(definition, definition.default);
  return `| \`${name}\` | ${shown} | ${changed} | ${description} |`;
}

test('the manual lists the settings as they are declared (vitest -u rewrites it)', async () => {
  const page = INTRODUCTION + Object.entries(SECTIONS).map(section).join('\n');
  await expect(await format(page, { parser: 'markdown' })).toMatchFileSnapshot('../../../../../docs/settings.md');
});

test('the command line overrides the file', () => {
  const file = parseConfigurationFile("# sizes\nshared_buffers = 1MB\nwork_mem '2MB' # each\napp.motto = 'it''s #1'\n");
  const settings = new ServerSettings([parseSettingArgument('shared-buffers=2MB')], file);
  expect([settings.get('shared_buffers'), settings.get('work_mem')]).toEqual([256, 2048]);
  expect(settings.custom.get('app.motto')).toBe("it's #1");
});

test('a bad line is named', () => {
  expect(() => parseConfigurationFile("port = 1\nwork_mem = '4MB\n")).toThrow('line 2');
});
