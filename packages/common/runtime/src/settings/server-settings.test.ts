import { format } from 'prettier';
import { expect, test } from 'vitest';
import type { SettingDefinition } from './definition.ts';
import { SETTING_CATEGORIES } from './settings.ts';
import { formatSetting } from './text-form.ts';

const INTRODUCTION = `# Settings

Settings have PostgreSQL's names, units and meanings. [Configuration](configuration.md) says where they are given, and
how a running server takes a change. A planner setting for a kind of plan that Quintet never makes, such as a parallel
join, is accepted and changes nothing.
`;

const CHANGED_BY = {
  internal: 'Never',
  postmaster: 'Restart',
  sighup: 'Reload',
  'superuser-backend': 'Reload, for new sessions',
  superuser: "Superuser's SET",
  user: 'SET',
};

function section([title, settings]: [string, Record<string, SettingDefinition>]): string {
  const rows = Object.entries(settings).map(tableRow);
  return [`\n## ${title}\n`, '| Name | Default | Changed by | Meaning |', '|---|---|---|---|', ...rows].join('\n');
}

function tableRow([name, definition]: [string, SettingDefinition]): string {
  const { context, description } = definition;
  const shown = formatSetting(definition, definition.default);
  return `| \`${name}\` | ${shown} | ${CHANGED_BY[context]} | ${description} |`;
}

test('the manual lists the settings as they are declared (vitest -u rewrites it)', async () => {
  const page = INTRODUCTION + Object.entries(SETTING_CATEGORIES).map(section).join('\n');
  await expect(await format(page, { parser: 'markdown' })).toMatchFileSnapshot('../../../../../docs/settings.md');
});
