import { type CSSProperties, Fragment, type ReactNode } from 'react';
import type { RecordSummary } from '../../src/protocol.ts';
import { PageLink, useOwners } from '../shell/file-owners.tsx';
import { Headings, Scroller } from '../shell/parts.tsx';
import { hrefOf } from '../shell/route.ts';
import { lsnText, numberText } from '../shell/words.ts';

const COLOURS = 8;
const MAX_PAGES_SHOWN = 4;

interface RecordTableProps {
  readonly records: readonly RecordSummary[];
  readonly gaps?: ReadonlySet<number> | undefined;
  /** The end of a record to point out. */
  readonly marked?: number;
  /** Leaves out the column of descriptions. */
  readonly brief?: boolean;
}

export function RecordTable({ records, gaps, marked, brief }: RecordTableProps): ReactNode {
  const owners = useOwners(records.flatMap(({ pages }) => pages.map(({ page }) => page!)));
  const names = ['LSN', 'Transaction', 'Record', 'Bytes', 'Pages', ...(brief ? [] : ['Description'])];
  return (
    <Scroller label="Records">
      <table className="records">
        <Headings names={names} numeric={['Bytes']} />
        <tbody>
          {records.map(({ lsn, endLsn, xid, resourceManager, type, length, pages, description }) => (
            <Fragment key={lsn}>
              <tr
                aria-current={endLsn === marked}
                style={xid ? ({ '--hue': `var(--c${xid % COLOURS})` } as CSSProperties) : undefined}
              >
                <td className="mono">{lsnText(lsn)}</td>
                <td className="mono xid">{xid > 0 && <a href={hrefOf('wal', { xid })}>{xid}</a>}</td>
                <td>
                  <span className="quiet">{resourceManager}</span> <b className={type}>{type}</b>
                </td>
                <td className="mono number">{numberText(length)}</td>
                <td className="touched">
                  {pages.slice(0, MAX_PAGES_SHOWN).map(({ page, imageBytes }, at) => (
                    <span key={at}>
                      <PageLink page={page!} owners={owners} />{' '}
                      {imageBytes > 0 && <span className="chip image">full image</span>}
                    </span>
                  ))}
                  {pages.length > MAX_PAGES_SHOWN && `and ${pages.length - MAX_PAGES_SHOWN} more`}
                </td>
                {!brief && <td className="mono quiet description">{description}</td>}
              </tr>
              {gaps?.has(lsn) && (
                <tr className="gap">
                  <td colSpan={names.length}>
                    The log grew faster than it was read, and records here were passed over.
                  </td>
                </tr>
              )}
            </Fragment>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
