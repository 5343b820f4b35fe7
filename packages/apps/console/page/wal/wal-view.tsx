import { type ReactNode, useState } from 'react';
import type { RecordSummary } from '../../src/protocol.ts';
import { Panel } from '../shell/parts.tsx';
import { hrefOf, route } from '../shell/route.ts';
import { useStore } from '../shell/store.ts';
import { bytesText, counted, lsnText } from '../shell/words.ts';
import { RecordTable } from './record-table.tsx';
import { useRecords } from './use-records.ts';

const MAX_SHOWN = 200;
const ENDINGS: Readonly<Record<string, string>> = { COMMIT: 'committed', ABORT: 'aborted', PREPARE: 'was prepared' };

export function WalView(): ReactNode {
  const { query } = useStore(route);
  const [endLsn, xid] = [Number(query.get('end')) || 0, Number(query.get('xid')) || 0];
  return <Log key={endLsn} endLsn={endLsn} xid={xid} />;
}

function transactionWords(xid: number, records: readonly RecordSummary[]): string {
  const ending = records.find(({ resourceManager }) => resourceManager === 'Transaction');
  const bytes = records.reduce((sum, { length }) => sum + length, 0);
  const fate = (ending && ENDINGS[ending.type]) ?? 'has no end among these records';
  return `Transaction ${xid} ${fate}. In sight: ${counted(records.length, 'record')}, ${bytesText(bytes)}.`;
}

function Log({ endLsn, xid }: { endLsn: number; xid: number }): ReactNode {
  const [isHeld, hold] = useState(false);
  const [wanted, want] = useState('');
  const { value, trouble } = useRecords(0, endLsn, isHeld);
  const ofTransaction = value?.records.filter((record) => !xid || record.xid === xid) ?? [];
  const shown = ofTransaction.filter(({ resourceManager, type }) =>
    `${resourceManager} ${type}`.toLowerCase().includes(wanted.toLowerCase()),
  );
  const isMissing = value && endLsn > 0 && value.records[0]?.endLsn !== endLsn;
  return (
    <>
      <div className="toolbar">
        <label>
          Kind of record
          <input
            type="search"
            placeholder="heap, btree, commit…"
            value={wanted}
            onChange={({ target }) => want(target.value)}
          />
        </label>
        <label>
          <input type="checkbox" checked={isHeld} onChange={() => hold(!isHeld)} /> Hold still
        </label>
        {xid > 0 && <strong role="status">{transactionWords(xid, ofTransaction)}</strong>}
        {endLsn > 0 && (
          <strong role="status">
            {isMissing ? 'The log has no durable record' : 'The log up to the record'} that ends at {lsnText(endLsn)}.
          </strong>
        )}
        {(xid > 0 || endLsn > 0) && <a href={hrefOf('wal')}>Follow the whole log</a>}
      </div>
      <div className="log">
        <Panel title="The write-ahead log" aside="Newest first. A record appears once it is durable." trouble={trouble}>
          <RecordTable records={shown.slice(0, MAX_SHOWN)} gaps={value?.gaps} marked={endLsn} />
        </Panel>
      </div>
    </>
  );
}
