/**
 * The nemesis: a schedule of faults, drawn from a seed. Each ends by itself, and many overlap, so that services also
 * fail while others recover. A seed gives the same schedule each time, though real processes never race alike twice.
 */
import { type Fault, type Links, type Recurrence, SERVICE_NAMES } from '@quintet/rpc';
import { Dice, FAILPOINTS } from '@quintet/runtime';
import { LINKS } from '../hosting.ts';

export interface ScheduledFault {
  readonly atMs: number;
  readonly fault: Fault;
}

/** Outlasts the time after which gRPC gives a silent connection up. */
const LONG_OUTAGE_MS = 14_000;
const LONG_OUTAGE_PERCENT = 6;
const OVERLAP_PERCENT = 30;
/** A trap that nothing walks into is taken away. */
const TRAP_MS = 8000;

export function scheduleFaults(seed: number, durationMs: number): ScheduledFault[] {
  const dice = new Dice(seed);
  const schedule: ScheduledFault[] = [];
  for (let atMs = 1000; atMs < durationMs;) {
    const { fault, outageMs } = drawFault(dice);
    schedule.push({ atMs, fault });
    atMs += dice.chance(OVERLAP_PERCENT) ? dice.below(600) : outageMs + dice.between(1000, 3000);
  }
  return schedule;
}

function drawFault(dice: Dice): { fault: Fault; outageMs: number } {
  type Drawn = ReturnType<typeof drawFault>;
  const lasting = (kind: Fault['kind'], durationMs: number): Drawn => ({
    fault: { kind, durationMs },
    outageMs: durationMs,
  });
  const trap = (kind: Fault['kind']): Drawn => ({ fault: { kind, durationMs: TRAP_MS }, outageMs: 0 });
  const outage = (): number => (dice.chance(LONG_OUTAGE_PERCENT) ? LONG_OUTAGE_MS : 100 * dice.between(2, 30));
  const recurrence = (): Recurrence => ({ skip: dice.below(3), times: dice.between(1, 3) });
  const links = (): Links => {
    const { caller, callee } = dice.pick(LINKS);
    return dice.chance(50) ? { service: caller, peer: callee } : { service: dice.pick(SERVICE_NAMES), peer: '' };
  };
  const kill = (): Drawn => lasting({ $case: 'kill', value: dice.pick(SERVICE_NAMES) }, dice.pick([0, 0, 1500]));
  const crashAtFailpoint = (): Drawn =>
    trap({
      $case: 'failpoint',
      value: { name: dice.pick(Object.keys(FAILPOINTS)), stallMs: 0, recurrence: undefined },
    });
  return dice.oneOf(
    kill,
    kill,
    crashAtFailpoint,
    crashAtFailpoint,
    () => lasting({ $case: 'pause', value: dice.pick(SERVICE_NAMES) }, outage()),
    () => lasting({ $case: 'partition', value: { links: links(), reset: false } }, outage()),
    () => lasting({ $case: 'partition', value: { links: links(), reset: true } }, 100 * dice.between(1, 15)),
    () => lasting({ $case: 'slowdown', value: { links: links(), delayMs: dice.pick([5, 50, 600]) } }, 2000),
    () => {
      const $case = dice.pick(['lostCommitReply', 'serializationFailure'] as const);
      return trap({ $case, value: { applicationName: '', recurrence: recurrence() } });
    },
  );
}
