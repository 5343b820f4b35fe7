/** A signal has no answer. So whoever reloads for one leaves the outcome in the folder, for `quintet reload` to find. */
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ReloadConfigurationResponse } from '@quintet/rpc';
import { type Logger, STATE_FOLDER } from '@quintet/runtime';

interface ReloadReport extends ReloadConfigurationResponse {
  readonly startedMs: number;
}

function pathIn(data: string): string {
  return join(data, STATE_FOLDER, 'reload.json');
}

/** Never rejects. */
export async function reloadAndReport(
  data: string,
  logger: Logger,
  reload: () => Promise<ReloadConfigurationResponse>,
): Promise<void> {
  try {
    const report: ReloadReport = { startedMs: Date.now(), ...(await reload()) };
    writeFileSync(`${pathIn(data)}.tmp`, JSON.stringify(report), { mode: 0o600 });
    renameSync(`${pathIn(data)}.tmp`, pathIn(data));
  } catch (error) {
    logger.error({ err: error }, 'could not finish a reload');
  }
}

export function readReloadReport(data: string): ReloadReport | undefined {
  try {
    return JSON.parse(readFileSync(pathIn(data), 'utf8')) as ReloadReport;
  } catch {
    return undefined;
  }
}
