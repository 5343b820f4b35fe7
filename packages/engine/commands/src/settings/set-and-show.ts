/** SET, RESET and SHOW. */
import { bodiesOf, bodyOf, type Syntax } from '@quintet/analyzer';
import {
  definitionOf,
  findSettingName,
  type SettingName,
  SETTINGS,
  SqlError,
  type Task,
  unrecognizedSetting,
} from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import type { CommandContext } from '../command-context.ts';
import type { SessionState } from './session-state.ts';
import { intervalZoneName } from './time-zone-setting.ts';

export const SETTING_NAMES = (Object.keys(SETTINGS) as SettingName[]).sort((a, b) =>
  a.toLowerCase() < b.toLowerCase() ? -1 : 1,
);

function argumentText(node: Syntax.Node, quoted: boolean, env: SessionState): string {
  const interval = bodyOf(node, 'TypeCast')?.arg;
  // Only SET TIME ZONE INTERVAL '...' puts a cast here.
  if (interval) return intervalZoneName(argumentText(interval, false, env), env);
  const { sval, fval, ival } = bodyOf(node, 'A_Const')!;
  if (!sval) return fval?.fval ?? String(ival?.ival ?? 0);
  return quoted ? quoteIdentifier(sval.sval ?? '') : (sval.sval ?? '');
}

export function valueText(spelling: string, args: readonly Syntax.Node[], env: SessionState): string {
  const name = findSettingName(spelling);
  const definition = name && definitionOf(name);
  const list = definition?.type === 'string' ? definition.list : undefined;
  if (args.length > 1 && !list)
    throw new SqlError('invalid_parameter_value', `SET ${spelling} takes only one argument`);
  return args.map((node) => argumentText(node, list === 'quoted', env)).join(', ');
}

/** The options of BEGIN and SET TRANSACTION, or with `prefix` those of SET SESSION CHARACTERISTICS. */
export function applyTransactionModes(
  env: SessionState,
  options: readonly Syntax.Node[] | undefined,
  prefix: '' | 'default_' = '',
): void {
  for (const { defname, arg } of bodiesOf(options, 'DefElem'))
    env.settings.set(prefix + defname, argumentText(arg!, false, env), false);
}

function set(
  { kind, name = '', args, is_local: local = false }: Syntax.VariableSetStmt,
  context: CommandContext,
): string {
  const { environment: env } = context;
  if ((local || name === 'TRANSACTION') && !context.inTransactionBlock) {
    const message = `SET ${local ? 'LOCAL' : name} can only be used in transaction blocks`;
    env.notice({ severity: 'WARNING', condition: 'no_active_sql_transaction', message });
  }
  if (kind === 'VAR_RESET_ALL') env.settings.resetAll();
  else if (kind === 'VAR_SET_VALUE') env.settings.set(name, valueText(name, args!, env), local);
  else if (kind === 'VAR_SET_CURRENT') env.settings.set(name, env.settings.find(name), local);
  else if (kind !== 'VAR_SET_MULTI') env.settings.set(name, undefined, local);
  else if (name === 'TRANSACTION SNAPSHOT')
    env.transaction.manager.exportedSnapshots.import(env.transaction, argumentText(args![0]!, false, env));
  else applyTransactionModes(env, args, name === 'TRANSACTION' ? '' : 'default_');
  return kind!.startsWith('VAR_RESET') ? 'RESET' : 'SET';
}

export const SETTING_COMMANDS = {
  *VariableSetStmt(statement: Syntax.VariableSetStmt, context: CommandContext): Task<string> {
    return set(statement, context);
  },
};

export function showSetting({ settings }: SessionState, spelling: string): { columns: string[]; rows: string[][] } {
  if (spelling.toLowerCase() === 'all') {
    const rows = SETTING_NAMES.filter((name) => settings.mayRead(name)).map((name) => [
      name,
      settings.show(name),
      definitionOf(name).description,
    ]);
    return { columns: ['name', 'setting', 'description'], rows };
  }
  const value = settings.find(spelling);
  if (value === undefined) throw unrecognizedSetting(spelling);
  return { columns: [findSettingName(spelling) ?? spelling], rows: [[value]] };
}
