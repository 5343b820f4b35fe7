/** The free space map and the visibility map, a cell to a block. A large relation is seen through a window. */
import type { MouseEvent, ReactNode } from 'react';
import type { MapsPortrait, RelationRef } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { arrowKeys, Legend, Panel } from '../shell/parts.tsx';
import { useLive } from '../shell/use-live.ts';
import { counted, numberText } from '../shell/words.ts';

const WINDOW_BLOCKS = 128;
const MIN_CELLS = 32;
const [LABEL_WIDTH, STRIP_WIDTH, FREE_HEIGHT] = [96, 968, 28];
const PAGE_BYTES = 8192;
/** By the map's two bits. */
const VISIBILITIES = ['not all-visible', 'all-visible', 'all-frozen', 'all-frozen'];

interface StripsProps {
  readonly relation: RelationRef;
  readonly block: number;
  choose?(block: number): void;
}

export function MapStrips({ relation: { database, oid }, block, choose }: StripsProps): ReactNode {
  const start = block - (block % WINDOW_BLOCKS);
  const look = (): Promise<MapsPortrait> => link.call('maps', { database, oid, first: start, count: WINDOW_BLOCKS });
  const { value, trouble } = useLive(look, [database, oid, start]);
  const { blocks = 0, first = 0, freeBytes = [], visibility = [] } = value ?? {};
  const width = STRIP_WIDTH / Math.max(MIN_CELLS, freeBytes.length);
  const describe = (at: number): string =>
    `Block ${numberText(first + at)}: ${counted(freeBytes[at]!, 'byte')} free on record${visibility.length > 0 ? `, ${VISIBILITIES[visibility[at]!]}` : ''}`;
  const extent =
    blocks > freeBytes.length && freeBytes.length > 0
      ? `${numberText(first)} to ${numberText(first + freeBytes.length - 1)} of `
      : '';
  const jump = (to: number) => (event: MouseEvent) => (
    event.preventDefault(),
    choose?.(Math.max(0, Math.min(to, blocks - 1)))
  );
  const aside = (
    <>
      <span aria-live="polite">{freeBytes[block - first] !== undefined && describe(block - first)}</span>
      <span>{extent + counted(blocks, 'block')}</span>
      {choose && blocks > WINDOW_BLOCKS && (
        <>
          <button onClick={jump(block - WINDOW_BLOCKS)}>Earlier</button>
          <button onClick={jump(block + WINDOW_BLOCKS)}>Later</button>
        </>
      )}
    </>
  );
  return (
    <Panel title="Maps" aside={aside} trouble={trouble}>
      <svg
        className="strips"
        viewBox={`0 0 1066 ${visibility.length > 0 ? 50 : 32}`}
        role={choose ? 'slider' : 'img'}
        aria-label="Blocks"
        {...(choose && { tabIndex: 0, 'aria-valuenow': block, 'aria-valuemin': 0, 'aria-valuemax': blocks - 1 })}
        onKeyDown={choose && arrowKeys(block, blocks, WINDOW_BLOCKS, choose)}
      >
        <text y={20}>free space</text>
        {visibility.length > 0 && <text y={45}>visibility</text>}
        {freeBytes.map((free, at) => {
          const cell = { x: LABEL_WIDTH + at * width, width: width - 1.5 };
          const height = (FREE_HEIGHT * free) / PAGE_BYTES;
          return (
            <g key={at} onClick={() => choose?.(first + at)}>
              <title>{describe(at)}</title>
              <rect className="cell" {...cell} y={2} height={FREE_HEIGHT} />
              <rect className="room" {...cell} y={2 + FREE_HEIGHT - height} height={height} />
              {visibility.length > 0 && (
                <rect
                  className={`cell ${VISIBILITIES[visibility[at]!]!.replace(' ', '-')}`}
                  {...cell}
                  y={33}
                  height={15}
                />
              )}
              {first + at === block && (
                <rect className="cursor" {...cell} y={1} height={visibility.length > 0 ? 48 : 30} />
              )}
            </g>
          );
        })}
      </svg>
      <Legend
        keys={{
          room: 'free space, as last recorded in the FSM',
          ...(visibility.length > 0 && { 'all-visible': 'all-visible', 'all-frozen': 'all-frozen' }),
        }}
      />
    </Panel>
  );
}
