import type { Logger } from '../logger.ts';
import type { Lifetime } from '../time/lifetime.ts';
import { errorCodeOf } from './file-system.ts';

const RETRY_MS = 250;

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(errorCodeOf(error) ?? '');
}

/**
 * Repeats a write until the disk has room for it, so that a full disk pauses the service and does not end it. The write
 * must be safe to make twice. A bare fsync is not: the kernel may have dropped the data that it failed to write.
 */
export async function untilThereIsRoom<T>(lifetime: Lifetime, logger: Logger, write: () => Promise<T>): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await write();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      if (failures === 0) logger.warn({ err: error }, 'the disk is full, so writes wait until there is room');
    }
    await lifetime.sleep(RETRY_MS);
  }
}
