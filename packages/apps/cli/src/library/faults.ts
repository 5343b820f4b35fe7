import type { CommitTrap, Fault as FaultMessage, Recurrence } from '@quintet/rpc';
import type { AdminService } from '../faults/admin-service.ts';
import type { CommitFaultOptions, Fault, FaultOptions, Faults, TrapOptions } from './fault-types.ts';
import { checkOptions, checkWhole } from './options.ts';

const DEFAULT_DELAY_MS = 100;

/** Puts each call as a message of the admin API, so that a fault means the same however it is asked for. */
export function faultsOver(admin: AdminService): Faults {
  async function inject<Options extends FaultOptions>(
    options: Options,
    known: readonly (keyof Options)[],
    kind: () => FaultMessage['kind'],
  ): Promise<Fault> {
    const { forMs } = checkOptions(options, [...known, 'forMs']);
    const durationMs = forMs === undefined ? 0 : checkWhole('forMs', forMs, 1);
    const injected = await admin.inject({ kind: kind(), durationMs });
    return {
      get strikes() {
        return injected.strikes;
      },
      heal: async () => void (await admin.heal([injected.id])),
    };
  }
  const atCommit = ($case: 'serializationFailure' | 'lostCommitReply', options: CommitFaultOptions): Promise<Fault> =>
    inject(options, ['application', 'skip', 'times'], () => ({ $case, value: commitTrap(options) }));

  return {
    failSerialization: (options = {}) => atCommit('serializationFailure', options),
    loseCommitReply: (options = {}) => atCommit('lostCommitReply', options),
    kill: (value, options = {}) => inject(options, [], () => ({ $case: 'kill', value })),
    pause: (value, options = {}) => inject(options, [], () => ({ $case: 'pause', value })),
    partition: (service, options = {}) =>
      inject(options, ['peer', 'reset'], () => ({
        $case: 'partition',
        value: { links: { service, peer: options.peer ?? '' }, reset: options.reset ?? false },
      })),
    slow: (service, options = {}) =>
      inject(options, ['peer', 'delayMs'], () => ({
        $case: 'slowdown',
        value: {
          links: { service, peer: options.peer ?? '' },
          delayMs: checkWhole('delayMs', options.delayMs ?? DEFAULT_DELAY_MS, 1),
        },
      })),
    at: (name, options = {}) =>
      inject(options, ['stallMs', 'skip', 'times'], () => ({
        $case: 'failpoint',
        value: {
          name,
          stallMs: options.stallMs === undefined ? 0 : checkWhole('stallMs', options.stallMs, 1),
          recurrence: recurrence(options),
        },
      })),
    heal: async () => void (await admin.heal()),
  };
}

function commitTrap(options: CommitFaultOptions): CommitTrap {
  return { applicationName: options.application ?? '', recurrence: recurrence(options) };
}

function recurrence({ skip = 0, times = 1 }: TrapOptions): Recurrence {
  return { skip: checkWhole('skip', skip, 0), times: checkWhole('times', times, 1) };
}
