import type { SessionEnvironment } from '@quintet/builtins';
import type { SqlError } from '@quintet/runtime';

export type ExtraCheck = 'shadowed_variables' | 'too_many_rows' | 'strict_multi_assignment';

/** What `plpgsql.extra_errors` and `plpgsql.extra_warnings` make of a doubtful but lawful thing. */
export function severityOf({ settings }: SessionEnvironment, check: ExtraCheck): 'error' | 'warning' | undefined {
  const lists = (list: string): boolean =>
    list !== 'none' && list.split(',').some((item) => [check, 'all'].includes(item.trim().toLowerCase()));
  if (lists(settings.get('plpgsql.extra_errors'))) return 'error';
  return lists(settings.get('plpgsql.extra_warnings')) ? 'warning' : undefined;
}

export function checkExtra(env: SessionEnvironment, check: ExtraCheck, describe: () => SqlError): void {
  const severity = severityOf(env, check);
  if (!severity) return;
  const error = describe();
  if (severity === 'error') throw error;
  env.notice({ ...error.fields, severity: 'WARNING', condition: error.condition, message: error.message });
}
