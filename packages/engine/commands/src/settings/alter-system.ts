/** ALTER SYSTEM. The value is checked here, as SET would check it, and wal writes the file. */
import type { Syntax } from '@quintet/analyzer';
import { Privilege } from '@quintet/catalog';
import { findSettingName, mayBeInFile, SqlError, type Task, unrecognizedSetting, waitFor } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import type { SessionState } from './session-state.ts';
import { valueText } from './set-and-show.ts';

/** A service needs these to reach wal, so it could not learn them from there. */
const BOOTSTRAP = /^cluster_/;

export function* alterSystem({ setstmt }: Syntax.AlterSystemStmt, context: CommandContext): Task<string> {
  const { environment: env } = context;
  if (context.inTransactionBlock)
    throw new SqlError('active_sql_transaction', 'ALTER SYSTEM cannot run inside a transaction block');
  const { kind, name: spelling = '', args } = setstmt!;
  if (kind === 'VAR_RESET_ALL' && !env.catalog.rights.isSuperuser)
    throw new SqlError('insufficient_privilege', 'permission denied to perform ALTER SYSTEM RESET ALL');
  const value = kind === 'VAR_SET_VALUE' ? valueText(spelling, args!, env) : undefined;
  const name = kind === 'VAR_RESET_ALL' ? '' : admit(spelling, value, env);
  yield* waitFor(env.inspector.alterConfiguration(name, value), 'IO:AutoFileWrite');
  return 'ALTER SYSTEM';
}

/** Gives the name as it is to be written. */
function admit(spelling: string, value: string | undefined, { catalog, settings }: SessionState): string {
  const { rights } = catalog;
  const name = findSettingName(spelling);
  if (!rights.has(rights.securables.parameter(spelling.toLowerCase()), Privilege['ALTER SYSTEM']))
    throw new SqlError('insufficient_privilege', `permission denied to set parameter "${spelling}"`);
  if (name && (!mayBeInFile(name) || BOOTSTRAP.test(name)))
    throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be changed`);
  // An application's own setting must have been named before, or a slip in an extension's would pass for one.
  if (!name && settings.find(spelling) === undefined && (value !== undefined || !spelling.includes('.')))
    throw unrecognizedSetting(spelling);
  if (value === undefined) return name ?? spelling;
  if (name) settings.checkValue(name, value);
  if (value.includes('\n'))
    throw new SqlError('invalid_parameter_value', 'parameter value for ALTER SYSTEM must not contain a newline');
  return name ?? spelling.toLowerCase();
}
