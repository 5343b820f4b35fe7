import { useRef } from 'react';
import type { RecordSummary } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { type Live, useLive } from '../shell/use-live.ts';

const MAX_KEPT = 2000;
const INTERVAL_MS = 400;

export interface Tail {
  /** The newest comes first. */
  readonly records: readonly RecordSummary[];
  /** The LSNs of records before which some were passed over, since the log grew faster than it was read. */
  readonly gaps: ReadonlySet<number>;
}

/** Follows the durable log from `startLsn`. With an `endLsn` it shows what leads up to that instead. */
export function useRecords(startLsn: number, endLsn: number, isHeld: boolean): Live<Tail> {
  const kept = useRef<Tail>({ records: [], gaps: new Set() });
  const look = async (): Promise<Tail> => {
    const before = kept.current;
    if (isHeld) return before;
    const from = before.records[0]?.endLsn ?? startLsn;
    const { records: fresh, truncated } = await link.call('records', { startLsn: from, endLsn, limit: 0 });
    if (fresh.length === 0 || kept.current !== before) return kept.current;
    const records = [...fresh.toReversed(), ...before.records].slice(0, MAX_KEPT);
    const gaps = [...before.gaps, ...(truncated ? [fresh[0]!.lsn] : [])].filter((lsn) => lsn > records.at(-1)!.lsn);
    return (kept.current = { records, gaps: new Set(gaps) });
  };
  return useLive(look, [isHeld], INTERVAL_MS);
}
