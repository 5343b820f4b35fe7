import type { CommitTrap, Fault, Links, Recurrence } from '@quintet/rpc';
import { inLargestUnit } from '@quintet/runtime';

/** A fault as the arguments of `quintet fault` that would inject it. */
export function describeFault({ kind, durationMs }: Fault): string {
  return [...wordsFor(kind!), durationMs > 0 && `--for ${formatDuration(durationMs)}`].filter(Boolean).join(' ');
}

export function formatDuration(durationMs: number): string {
  const { amount, suffix } = inLargestUnit(durationMs, 'ms');
  return `${amount}${suffix}`;
}

type Words = (string | false | undefined)[];

function wordsFor({ $case, value }: NonNullable<Fault['kind']>): Words {
  switch ($case) {
    case 'kill':
    case 'pause':
      return [$case, value];
    case 'partition':
      return ['partition', ...ends(value.links), value.reset && '--reset'];
    case 'slowdown':
      return ['slow', ...ends(value.links), `--delay ${formatDuration(value.delayMs)}`];
    case 'failpoint': {
      const stall = value.stallMs > 0 && `--stall ${formatDuration(value.stallMs)}`;
      return ['at', value.name, stall, ...when(value.recurrence)];
    }
    case 'lostCommitReply':
      return ['lose-commit-reply', ...victims(value)];
    case 'serializationFailure':
      return ['fail-serialization', ...victims(value)];
  }
}

function ends(links: Links | undefined): Words {
  return [links?.service, links?.peer];
}

function victims({ applicationName, recurrence }: CommitTrap): Words {
  return [applicationName && `--application ${applicationName}`, ...when(recurrence)];
}

function when({ skip, times }: Recurrence = { skip: 0, times: 1 }): Words {
  return [skip > 0 && `--skip ${skip}`, times > 1 && `--times ${times}`];
}
